import { pageNumber, pageOffset } from "../../memory/page.js";
import type { CacheLimits } from "../cache-limits.js";
import type { CodeBlock } from "../code-block.js";
import type { CodeCache } from "../code-cache.js";
import type { ExecutionProfile } from "./profile.js";
import type { TranslationUnit } from "./translation-unit.js";
import { type Candidates, dispatchUnit, selectDispatch, selectUnit } from "./selection.js";
import { isCase, likelyTargets } from "./targets.js";
import type { Translations } from "./translations.js";

/**
 * After this many runs a block waits for the next batch, and after this many more it starts one. Translating an
 * instruction costs about as much as interpreting it a thousand times, and a unit takes in colder blocks too.
 */
const WARM_RUNS = 2000;
const HOT_RUNS = 4000;
export const RUNS_BEFORE_TRANSLATION = WARM_RUNS + HOT_RUNS;
/** An instruction that has needed the host this often is translated with its slow path inline. */
const SLOW_RUNS = 50;
/** A jump table's unit is made again once it would gain this share of cases, which bounds the wasted work. */
const REGROUP_SHARE = 1 / 8;
/**
 * For every this many instructions run, one more translated instruction may be thrown away. So a guest that rewrites
 * its hot code, or has more than fits, is never much slower than in the interpreter.
 */
const RUNS_PER_WASTED_INSTRUCTION = 8000;
/** What a unit costs besides its instructions, in instructions. */
const UNIT_OVERHEAD = 200;
/** How hosts say that they are out of stack or of room for code. The interpreter can go on without either. */
const EXHAUSTED = /call stack size|too much recursion|out of memory/i;

/** Decides what to translate and when, from what the interpreter reports. */
export class Translator {
  translationUnits = 0;
  modules = 0;
  milliseconds = 0;
  /** In the order in which they became warm, so that a loop's head comes before its body. */
  private readonly warm = new Set<CodeBlock>();
  private readonly slow = new Set<bigint>();
  private wasted = 0;

  /** An `eager` translator takes every block at its first run, with all that follows it. */
  constructor(
    private readonly cache: CodeCache,
    private readonly translations: Translations,
    private readonly limits: CacheLimits,
    private readonly eager: boolean,
  ) {
    translations.onDiscard = (entry) => this.watch(entry);
    cache.onRemove = (block) => this.forget(block);
  }

  /** A block is about to run for the first time. */
  prepared(block: CodeBlock): void {
    this.watch(block);
  }

  /** Starts counting a block's runs. */
  private watch(block: CodeBlock): void {
    if (block.record !== 0) this.cache.setCountdown(block, this.eager ? 1 : WARM_RUNS);
  }

  /** `completed` counts the instructions that the guest has run. */
  heated(block: CodeBlock, completed: number): void {
    if (this.translations.enteredAt(block.pc) !== undefined) return;
    const isAffordable = this.wasted <= this.limits.waste + completed / RUNS_PER_WASTED_INSTRUCTION;
    if (this.eager || (isAffordable && this.warm.has(block))) return this.translateBatch(block);
    this.warm.add(block);
    this.cache.setCountdown(block, HOT_RUNS);
  }

  jumped(source: CodeBlock, target: CodeBlock, times: number): void {
    if (source.exitKind === "call") target.isCalled = true;
    // A target may become an entry, which needs a record.
    if (target.record !== 0) source.addTarget(target, times);
  }

  /** The interpreter needed the host for an instruction, and would again. */
  noteSlow(block: CodeBlock, index: number): void {
    const counts = (block.slowCounts ??= block.instructions.map(() => 0));
    const pc = block.addresses[index];
    if (++counts[index] < (this.eager ? 2 : SLOW_RUNS) || this.slow.has(pc)) return;
    this.slow.add(pc);
    for (const holder of this.cache.overlapping(pageNumber(pc), pageOffset(pc), 1)) {
      this.translations.discardContaining(holder);
    }
  }

  private waste(units: Iterable<TranslationUnit>): void {
    for (const { size } of units) this.wasted += size + UNIT_OVERHEAD;
  }

  private forget(block: CodeBlock): void {
    this.waste(this.translations.discardContaining(block));
    this.warm.delete(block);
    if (block.slowCounts !== undefined) for (const pc of block.addresses) this.slow.delete(pc);
    for (const source of block.sources ?? []) source.targets?.delete(block);
    for (const target of block.targets?.keys() ?? []) target.sources?.delete(block);
  }

  private readonly candidates: Candidates = {
    at: (pc) => (this.eager ? this.cache.explore(pc) : this.cache.at(pc)),
    follow: (pc) => {
      const block = this.candidates.at(pc);
      // A tail call, to a function that has its own translation.
      return block?.isCalled && this.translations.enteredAt(pc) !== undefined ? undefined : block;
    },
    runsOf: (block) => (this.eager ? Infinity : this.cache.runsOf(block)),
  };

  private readonly profile: ExecutionProfile = {
    runsAt: (pc) => {
      const block = this.cache.at(pc);
      return block === undefined ? 0 : this.candidates.runsOf(block);
    },
    isSlow: (pc) => this.slow.has(pc),
  };

  private translateBatch(hot: CodeBlock): void {
    const started = performance.now();
    const { translations } = this;
    this.waste(translations.evict());
    const selected: TranslationUnit[] = [];
    let size = 0;
    const covered = new Set<CodeBlock>();
    // The cases of jump tables go first, as their units take in the loops around them.
    const waiting = [hot, ...this.warm];
    const queue = new Set([...waiting.filter(isCase), ...waiting]);
    for (const block of queue) {
      if (size >= this.limits.batch) break;
      const needsEntry = block.sources !== undefined || block.isCalled;
      if (translations.enteredAt(block.pc) !== undefined || (covered.has(block) && !needsEntry)) continue;
      const unit = this.regroup(block) ?? selectUnit(block, this.candidates);
      translations.add(unit);
      selected.push(unit);
      size += unit.size;
      for (const member of unit.blocks) {
        covered.add(member);
        // Only what is translated by now can be called directly.
        for (const target of likelyTargets(member)) queue.add(target);
      }
    }
    this.warm.clear();
    for (const block of [...waiting, ...covered])
      if (translations.enteredAt(block.pc) === undefined) this.watch(block);
    const units = selected.filter((unit) => translations.enteredAt(unit.entries[0].pc) === unit);
    try {
      translations.compile(units, this.profile);
      this.translationUnits += units.length;
      this.modules++;
    } catch (error) {
      if (!EXHAUSTED.test((error as Error).message)) throw error;
      this.waste(translations.discard(units));
      // An eager translator would try again at once.
      for (const { entries } of units) for (const entry of entries) this.cache.setCountdown(entry, HOT_RUNS);
    }
    this.milliseconds += performance.now() - started;
  }

  /** A unit for the jump table that leads to a block, if that is worth making. */
  private regroup(block: CodeBlock): TranslationUnit | undefined {
    if (!isCase(block)) return undefined;
    const dispatch = selectDispatch(block, this.candidates);
    const { entries } = dispatch;
    const gained = entries.filter(({ pc }) => this.translations.enteredAt(pc)?.dispatchTable === undefined);
    if (entries.length < 2 || gained.length < entries.length * REGROUP_SHARE) return undefined;
    return dispatchUnit(dispatch, this.candidates, this.cache);
  }
}
