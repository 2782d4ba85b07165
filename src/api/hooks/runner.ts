// Hooks are called between runs of guest code, never from inside one, so they find the state exact and may do
// anything. Hooked code is a range of breakpoints, and runs an instruction at a time. Hooked data is a watchpoint:
// an access abandons its instruction as a fault would, and is let through when the instruction runs again.
import { ElfhostError } from "../../../base/errors.js";
import type { Cpu, Stop } from "../../../cpu/cpu.js";
import { type Fault, isFault } from "../../../cpu/fault.js";
import { MemoryFault } from "../../../memory/fault.js";
import { PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import type { AddressRange, WatchedAccess, Watchpoint } from "../../../memory/watch.js";
import type { LinuxAbi } from "../../linux/abi/abi.js";
import type { CpuRunner } from "../../linux/process/scheduler.js";
import { isPromise, shown, toBits } from "../arguments.js";
import type { MemoryAccess } from "../types.js";
import { type ServedAccess, ServedAccesses } from "./served.js";
import { type Hook, type HookEvent, type HookKind, HookTable } from "./table.js";

export interface HookOptions {
  /** Whether a fault or a system call is a trap to the host, such as a return to it. No hook hears of those. */
  readonly isPrivate?: (stop: Stop) => boolean;
  /**
   * There is no Linux: a system call that any hook has heard is done with. A run also goes on where the last one was
   * stopped, with no event told twice, until `startAfresh`.
   */
  readonly isBare?: boolean;
  /** Whether a bare machine has a trap handler, or a host, for the system call that hooks have only listened to. */
  readonly hasHandler?: () => boolean;
}

const BUDGET: Stop = { kind: "budget" };
const BREAKPOINT: Stop = { kind: "breakpoint" };
/** In the middle of a long REP. */
const PAUSED: Stop = { kind: "budget" };
/** Thrown through guest code at an access that hooks have yet to hear of. */
const INTERCEPTED = new Error("intercepted");

/** Hooks take any time, so a run ends early after so many milliseconds, for its caller to see to its limits. */
const TIME_SLICE = 10;
/** Rounds between looks at the clock. */
const ROUNDS = 64;
const NOT_HEARD = Symbol("no hook's range has it");
/** A hook that asks for the same faulting instruction again so often is not mending anything. */
const MAX_RETRIES = 1000;
const LONGEST_INSTRUCTION = 15n;
const MAX_BLOCK_INSTRUCTIONS = 512;

/** What hooks have been told of an instruction that has not completed. */
class Attempt {
  hasToldBlock = false;
  hasToldCode = false;
  accesses: MemoryAccess[] = [];
  /** The CPU's count of repetitions, when `accesses` were made. */
  repetitions = -1;
  served: readonly ServedAccess[] = [];
  lastFault = "";
  retries = 0;

  constructor(readonly pc: bigint) {}
}

function littleEndian(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

const lastByte = ({ address, size }: MemoryAccess): bigint => address + BigInt(size - 1);

/** Stands in for `cpu.run`, and calls the hooks. It is synchronous, and a hook may enter it again. */
export class HookRunner implements CpuRunner {
  readonly hooks = new HookTable();
  /** Ends the run before the next instruction. Whoever sets it clears it. */
  mustStop = false;
  private isCutShort = false;
  private readonly served: ServedAccesses;
  private until: AddressRange | undefined;
  private readonly withMargins = new WeakMap<Hook, AddressRange>();
  /** The instruction that the last run left unfinished, and the count then. */
  private paused: { attempt: Attempt; instructions: number } | undefined;
  /** Where the last instruction led, if it ran alone and was no branch; and where the size of its block ended. */
  private fallThrough: bigint | undefined;
  private blockEnd: bigint | undefined;
  /** While guest code runs: the instruction being tried again, if any, and its told accesses that are still to come. */
  private isInGuest = false;
  private attempt: Attempt | undefined;
  private awaited: MemoryAccess[] | undefined;
  private intercepted: MemoryAccess | undefined;

  constructor(
    private readonly cpu: Cpu,
    private readonly abi: LinuxAbi,
    /** Throws if the guest has been disposed of. */
    private readonly checkAlive: () => void,
    private readonly options: HookOptions,
  ) {
    this.served = new ServedAccesses(cpu);
  }

  /** Runs stop with a breakpoint before the instruction at this address. */
  setUntil(address: bigint | undefined): void {
    if (address === this.until?.start) return;
    this.until = address === undefined ? undefined : { start: address, end: address + 1n };
    this.hooks.changed.add("code");
  }

  beginBlock(): void {
    this.fallThrough = undefined;
  }

  /** The next instruction begins a block, and hooks have been told nothing of it. */
  startAfresh(): void {
    this.paused = this.fallThrough = undefined;
  }

  /** From a hook: `run` gives `budget` before the next instruction, for its caller to look at the state again. */
  cutShort(): void {
    this.isCutShort = true;
  }

  /** Has a device serve an access, unless it did before a hook made the instruction start again. */
  serveOnce(access: Omit<ServedAccess, "value">, serve: () => bigint): bigint {
    return this.isInGuest ? this.served.once(access, serve) : serve();
  }

  /** May give `budget` early. Another CPU, such as a forked child's, runs without hooks. */
  run(cpu: Cpu, budget: number): Stop {
    if (cpu !== this.cpu) return cpu.run(budget);
    if (this.hooks.changed.size > 0) this.arm();
    if (this.hooks.count > 0) return this.runHooked(cpu.instructions + budget);
    this.startAfresh();
    return cpu.run(budget);
  }

  private runHooked(goal: number): Stop {
    const { cpu, paused } = this;
    let attempt = paused?.instructions === cpu.instructions ? paused.attempt : undefined;
    const sliceEnd = performance.now() + TIME_SLICE;
    let isResumable = this.options.isBare;
    this.paused = undefined;
    this.isCutShort = false;
    try {
      for (let round = 1, isLate = false; !this.mustStop && !this.isCutShort; round++) {
        const { pc } = cpu;
        if (attempt?.pc !== pc) attempt = undefined;
        // Between instructions if possible: a signal or another thread would make hooks hear of one twice.
        if (isLate && (attempt === undefined || round % ROUNDS === 0)) break;
        if (round % ROUNDS === 0) isLate = performance.now() > sliceEnd;
        // An instruction that hooks have heard of runs, even if their own calls have used the budget up.
        if (attempt === undefined && cpu.instructions >= goal) break;
        if (pc === this.until?.start) return BREAKPOINT;
        if (this.hooks.changed.size > 0) this.arm();
        if (attempt === undefined && this.runsAlone(pc)) attempt = new Attempt(pc);

        const stop = attempt ? this.runAlone(attempt) : this.enter(undefined, goal - cpu.instructions);
        if (stop === PAUSED) break;
        if (stop === undefined) {
          if (this.intercepted) this.tellAccess((attempt ??= new Attempt(cpu.pc)), this.intercepted);
        } else if (stop.kind === "fault") {
          if (!this.mend((attempt ??= new Attempt(cpu.pc)), stop.fault, stop)) return stop;
        } else {
          attempt = undefined;
          if (stop.kind === "yield" || (stop.kind === "system-call" && !this.answer(stop))) return stop;
        }
      }
      isResumable = true;
      return BUDGET;
    } finally {
      this.paused = attempt && isResumable ? { attempt, instructions: cpu.instructions } : undefined;
    }
  }

  private arm(): void {
    const { cpu, until, hooks } = this;
    const { changed, lists } = hooks;
    if (changed.has("code") || changed.has("block")) {
      const blocks = [...lists.block.all].map((hook) => this.withMargin(hook));
      cpu.setBreakpoints([...lists.code.all, ...blocks, ...(until ? [until] : [])]);
    }
    if (changed.has("read") || changed.has("write")) {
      // Memory tries its watchpoints in turn. Joining those that have no whole page between them slows no other page.
      const watchpoints = (kind: HookKind, accesses: number): Watchpoint[] =>
        hooks.joined(kind, BigInt(PAGE_SIZE)).map((range) => ({ ...range, accesses }));
      cpu.memory.watch([...watchpoints("read", READ), ...watchpoints("write", WRITE)], this.intercept);
    }
    changed.clear();
  }

  private runsAlone(pc: bigint): boolean {
    return this.hooks.covers("code", pc) || this.hooks.covers("block", pc, pc + LONGEST_INSTRUCTION);
  }

  /** With the instruction before the range running alone too, whatever else arrives in it has jumped there. */
  private withMargin(hook: Hook): AddressRange {
    const start = hook.start > LONGEST_INSTRUCTION ? hook.start - LONGEST_INSTRUCTION : 0n;
    const range = this.withMargins.get(hook) ?? { start, end: hook.end };
    this.withMargins.set(hook, range);
    return range;
  }

  /** Tells the hooks of an instruction and runs it. Gives nothing if it has not run and is not at fault. */
  private runAlone(attempt: Attempt): Stop | undefined {
    const { cpu, hooks } = this;
    const { pc } = attempt;
    try {
      cpu.instructionAt(pc);
    } catch (error) {
      if (isFault(error)) return { kind: "fault", fault: error };
      throw error;
    }
    if (!attempt.hasToldBlock) {
      attempt.hasToldBlock = true;
      if ((pc !== this.fallThrough || pc === this.blockEnd) && hooks.covers("block", pc)) {
        this.tell("block", { address: pc, size: this.measureBlock(pc) }, pc);
        return undefined;
      }
    }
    if (!attempt.hasToldCode) {
      attempt.hasToldCode = true;
      if (this.tell("code", { address: pc, size: cpu.instructionAt(pc).size }, pc) !== NOT_HEARD)
        return undefined;
    }
    const { fallThrough } = cpu.instructionAt(pc);
    const before = cpu.instructions;
    const stop = this.enter(attempt, 1);
    if ((stop?.kind === "budget" || stop?.kind === "yield") && cpu.instructions === before) return PAUSED;
    if (stop !== undefined && stop.kind !== "fault") this.fallThrough = fallThrough;
    return stop;
  }

  private measureBlock(start: bigint): number {
    let size = 0;
    let pc: bigint | undefined = start;
    try {
      for (let n = 0; n < MAX_BLOCK_INSTRUCTIONS && pc !== undefined && pc !== this.until?.start; n++) {
        const instruction = this.cpu.instructionAt(pc);
        size += instruction.size;
        pc = instruction.fallThrough;
      }
    } catch (error) {
      if (!isFault(error)) throw error;
    }
    this.blockEnd = pc;
    return size;
  }

  /** Runs one instruction that hooks know of, or else guest code at full speed. Gives nothing at an access. */
  private enter(attempt: Attempt | undefined, budget: number): Stop | undefined {
    const { cpu } = this;
    this.attempt = attempt;
    this.awaited = undefined;
    this.served.begin(attempt?.served);
    this.isInGuest = true;
    if (attempt === undefined) this.fallThrough = undefined;
    try {
      return attempt ? cpu.step() : cpu.run(budget);
    } catch (error) {
      if (error !== INTERCEPTED) throw error;
      return undefined;
    } finally {
      this.isInGuest = false;
    }
  }

  private readonly intercept = (_hit: unknown, watched: WatchedAccess): void => {
    if (!this.isInGuest || watched.isRepeat) return;
    const { access, address, bytes } = watched;
    const event = { access, address, size: bytes.length };
    if (!this.hooks.covers(access, address, lastByte(event)) || this.wasTold(event)) return;
    // An access that faults does not happen. It is told when it is tried again.
    this.cpu.memory.check(address, bytes.length, access);
    this.intercepted = access === "read" ? event : Object.assign(event, { value: littleEndian(bytes) });
    throw INTERCEPTED;
  };

  private wasTold({ access, address, size }: MemoryAccess): boolean {
    const { attempt } = this;
    if (attempt?.repetitions !== this.cpu.repetitions) return false;
    const awaited = (this.awaited ??= [...attempt.accesses]);
    // The address differs if a hook has changed the register that gives it.
    const index = awaited.findIndex(
      (told) =>
        told.access === access &&
        told.size === size &&
        (told.address === address || this.hooks.covers(access as HookKind, told.address, lastByte(told))),
    );
    return index >= 0 && awaited.splice(index, 1).length > 0;
  }

  private tellAccess(attempt: Attempt, event: MemoryAccess): void {
    this.intercepted = undefined;
    attempt.served = this.served.takeUnfinished();
    attempt.hasToldBlock = attempt.hasToldCode = true;
    if (attempt.repetitions !== this.cpu.repetitions) attempt.accesses = [];
    attempt.accesses.push({ ...event });
    try {
      this.tell(event.access as "read", event, event.address, lastByte(event));
    } finally {
      // A guest function that a hook has called may have repeated instructions of its own.
      attempt.repetitions = this.cpu.repetitions;
    }
  }

  /** Says whether a hook has dealt with a fault. */
  private mend(attempt: Attempt, fault: Fault, stop: Stop): boolean {
    if (this.options.isPrivate?.(stop)) return false;
    attempt.served = this.served.takeUnfinished();
    attempt.retries = fault.message === attempt.lastFault ? attempt.retries + 1 : 0;
    attempt.lastFault = fault.message;
    if (attempt.retries >= MAX_RETRIES) {
      attempt.lastFault = "";
      return false;
    }
    const { pc } = attempt;
    let answer: unknown;
    if (fault instanceof MemoryFault) {
      const { access, address, size, mapped } = fault;
      answer = this.tell("unmapped", { access, address, size, isMapped: mapped }, address);
    } else answer = this.tell("invalid", { address: pc, reason: fault.message }, pc);
    return answer === true || this.mustStop;
  }

  /** Says whether the hooks have dealt with a system call. */
  private answer(stop: Stop): boolean {
    const { cpu, abi, options } = this;
    const address = BigInt.asUintN(64, cpu.pc - BigInt(abi.callInstructionSize));
    if (!this.hooks.covers("syscall", address) || options.isPrivate?.(stop)) return false;
    const args = abi.callArguments.map((slot) => cpu.get(slot));
    const { pc } = cpu;
    const result = this.tell("syscall", { number: Number(cpu.get(abi.callNumber)), args }, address);
    if (result === undefined) return options.isBare === true && (cpu.pc !== pc || !options.hasHandler?.());
    cpu.set(abi.callResult, toBits(result, 8 * cpu.isa.wordBytes, "a syscall hook's result"));
    return true;
  }

  /** Calls the hooks whose ranges have any byte from `first` to `last`, until one gives an answer that counts. */
  private tell<K extends HookKind>(kind: K, event: HookEvent<K>, first: bigint, last = first): unknown {
    let outcome: unknown = NOT_HEARD;
    for (const hook of this.hooks.lists[kind].near(first, last)) {
      if (hook.isRemoved || hook.start > last || first >= hook.end) continue;
      const { callback } = hook;
      const answer = callback(event);
      this.checkAlive();
      if (isAnswer(kind, answer)) return answer;
      outcome = undefined;
    }
    return outcome;
  }
}

function isAnswer(kind: HookKind, value: unknown): boolean {
  if (value === undefined) return false;
  if (isPromise(value))
    throw new ElfhostError("USAGE", `a ${kind} hook has returned a promise, but hooks are synchronous`);
  if (kind !== "syscall") return value === true && (kind === "unmapped" || kind === "invalid");
  if (typeof value === "bigint") return true;
  // `(call) => calls.push(call)` would otherwise answer every call with a count.
  throw new ElfhostError("USAGE", `a syscall hook must return a bigint or nothing, not ${shown(value)}`, [
    ["hint", "return 0n, say, to answer the call; put the body in braces to only listen"],
  ]);
}
