import type { AddressSpace } from "../memory/address-space.js";
import { EXECUTE, type VirtualAddress } from "../memory/page.js";
import type { AddressRange, WatchHit, Watchpoint } from "../memory/watch.js";
import { CPU_AREA_SIZE } from "../memory/window.js";
import { type CacheLimits, defaultCacheLimits } from "./cache-limits.js";
import { allowAround, withCheckedFetch } from "./checked-fetch.js";
import type { CodeBlock } from "./code-block.js";
import { CodeCache } from "./code-cache.js";
import { DeviceLog } from "./device-log.js";
import { type Fault, isFault } from "./fault.js";
import { measureStack, MODEST_STACK } from "./host-stack.js";
import type { InstructionSet } from "./instruction-set.js";
import { MAX_BLOCK_INSTRUCTIONS } from "./interpreter/bytecode.js";
import { type Interpreter, createInterpreter } from "./interpreter/interpreter.js";
import { addressArgument, argument, type HelperContext, helpers } from "./ir/helper.js";
import { Translations } from "./jit/translations.js";
import { Translator } from "./jit/translator.js";
import { CELL_SIZE, control, FUEL_MARGIN, RESULT, stopCodes } from "./layout.js";
import type { HostServices } from "./protocol.js";
import type { Tally } from "./tally.js";
import { trapAt } from "./traps.js";

/** `auto` interprets cold code and translates hot code. `jit` translates everything at once, for tests. */
export type EngineKind = "auto" | "interpreter" | "jit";

export interface CpuOptions {
  readonly engine?: EngineKind;
  /** Nanoseconds on a monotonic clock, for the guest's time counter. Default: the host's. */
  readonly clock?: () => bigint;
  readonly tally?: Tally;
  /**
   * Milliseconds after which a run that keeps needing the host ends its budget early, even in the middle of a REP.
   * A count of such instructions says little of their time. Default: never.
   */
  readonly timeSliceMs?: number;
  readonly cacheLimits?: Partial<CacheLimits>;
}

/** A `timeSliceMs` for a caller that has a time limit, timers or an event loop to see to. */
export const DEFAULT_TIME_SLICE_MS = 50;

/**
 * Why `run` returned. After a system call or a watchpoint the pc is past the instruction. At a breakpoint or a fault
 * the instruction has not run. A `yield` was asked for, as when an interrupt has become due.
 */
export type Stop =
  | { readonly kind: "budget" | "system-call" | "breakpoint" | "yield" }
  | { readonly kind: "watchpoint"; readonly hit: WatchHit; readonly instruction: bigint }
  | { readonly kind: "fault"; readonly fault: Fault };

export interface EngineStatistics {
  readonly blocks: number;
  readonly translationUnits: number;
  readonly modules: number;
  readonly translationMilliseconds: number;
}

/**
 * The most instructions in one call of WebAssembly. V8 gives a function its optimised code only on the next entry, so
 * even one long loop leaves this often.
 */
const BURST = 2_000_000;

/** Thrown through guest code to abandon it, and to run the current instruction again on its own. */
const RESTART = new Error("restart");
/** The same, to end the budget before it. */
const PAUSE = new Error("pause");
/** Calls to the host between two readings of the clock. Only a REP makes as many, and it keeps its progress, so every run gets on. */
const CALLS_PER_CLOCK_READ = 256;
/** A run that has filled its modest stack this often repays measuring the host's. */
const FILLS_BEFORE_MEASURING = 16;

const hostClock = (): bigint => BigInt(Math.round(performance.now() * 1e6));

/** Runs guest code: feeds the interpreter and the translator, serves their calls, and keeps the count exact. */
export class Engine implements HelperContext {
  readonly state: DataView;
  readonly now: () => bigint;
  repetitions = 0;
  private readonly tally: Tally | undefined;
  private readonly timeSliceMs: number;
  private callsUntilClockRead = CALLS_PER_CLOCK_READ;
  /** When this run first read the clock. */
  private firstClockRead: number | undefined;
  private readonly cache: CodeCache;
  private readonly interpreter: Interpreter;
  private readonly translator: Translator | undefined;
  /** The first n bytes of `RESULT`, by n. */
  private readonly transfer: Uint8Array[];
  private completed = 0;
  /** The fuel that the running burst began with; undefined between bursts. */
  private startFuel: number | undefined;
  private isSingleStepping = false;
  /** What the tally has of `statistics`. */
  private tallied = { blocks: 0, translationUnits: 0, translationMilliseconds: 0 };
  /** The first hit of the instruction that is being single-stepped. */
  private hit: WatchHit | undefined;
  private mustYield = false;
  private readonly deviceLog = new DeviceLog();

  constructor(
    private readonly isa: InstructionSet,
    readonly memory: AddressSpace,
    { engine: kind = "auto", clock = hostClock, tally, timeSliceMs = Infinity, ...options }: CpuOptions,
  ) {
    this.now = clock;
    this.tally = tally;
    this.timeSliceMs = timeSliceMs;
    const cacheLimits = { ...defaultCacheLimits, ...options.cacheLimits };
    const { buffer } = memory.window.memory;
    this.state = new DataView(buffer, 0, CPU_AREA_SIZE);
    this.transfer = Array.from({ length: CELL_SIZE + 1 }, (_, size) => new Uint8Array(buffer, RESULT, size));
    this.cache = new CodeCache(isa, memory, this.state, cacheLimits);
    const services = this.services();
    this.interpreter = createInterpreter(memory.window.memory, services, isa.usesVectors);
    if (kind !== "interpreter") {
      const translations = new Translations(
        this.cache,
        this.interpreter,
        memory.window.memory,
        services,
        cacheLimits,
      );
      this.translator = new Translator(this.cache, translations, cacheLimits, kind === "jit");
    }
    memory.observeCode((page, offset, length) => this.codeWillChange(page, offset, length));
  }

  get instructions(): number {
    if (this.startFuel === undefined) return this.completed;
    return this.completed + this.startFuel - this.state.getInt32(control.fuel, true) - this.unfinished;
  }

  get statistics(): EngineStatistics {
    const { translationUnits = 0, modules = 0, milliseconds = 0 } = this.translator ?? {};
    return { blocks: this.cache.decoded, translationUnits, modules, translationMilliseconds: milliseconds };
  }

  setBreakpoints(ranges: readonly AddressRange[]): void {
    this.cache.setBreakpoints(ranges);
  }

  isBreakpoint(pc: bigint): boolean {
    return this.cache.isBreakpoint(pc);
  }

  instructionAt(pc: bigint): CodeBlock {
    return this.cache.single(pc);
  }

  setWatchpoints(watchpoints: readonly Watchpoint[]): void {
    this.memory.watch(watchpoints, (hit) => {
      // Only a single-stepped instruction can be stopped after. The host's own accesses do not count.
      if (this.isSingleStepping) this.hit ??= hit;
      else if (this.startFuel !== undefined) throw RESTART;
    });
  }

  requestYield(): void {
    this.mustYield = true;
  }

  runAlone(): void {
    if (this.startFuel === undefined) return;
    this.mustYield = true;
    if (!this.isSingleStepping) throw RESTART;
  }

  restrict(restrictions: readonly Watchpoint[]): void {
    const { cache, isa, memory } = this;
    if (restrictions === memory.restrictions) return;
    memory.restrict(restrictions);
    if (cache.isa === isa && restrictions.some(({ accesses }) => accesses & EXECUTE))
      cache.changeTo(withCheckedFetch(isa));
    allowAround(this.state, restrictions, this.pc);
  }

  run(budget: number): Stop {
    const goal = this.completed + budget;
    this.begin();
    for (let fills = 0; this.completed < goal;) {
      if (this.mustYield) break;
      if (this.cache.isFull) this.cache.clear();
      try {
        const reason = this.runBurst(goal - this.completed);
        if (reason === stopCodes.systemCall) return { kind: "system-call" };
        if (reason === stopCodes.stackFull && ++fills === FILLS_BEFORE_MEASURING)
          this.state.setInt32(control.stack, measureStack(), true);
        const left = goal - this.completed;
        if (reason !== stopCodes.fuel || left === 0 || left >= MAX_BLOCK_INSTRUCTIONS) continue;
      } catch (error) {
        if (isFault(error)) return { kind: "fault", fault: error };
        if (error === PAUSE) break;
        if (error !== RESTART) throw error;
      }
      // No cached block can run this instruction: it is at a breakpoint, ends the budget, or has to be restarted.
      if (this.cache.isBreakpoint(this.pc)) return { kind: "breakpoint" };
      const stop = this.stepOrPause();
      if (stop === undefined) break;
      if (stop.kind !== "budget") return stop;
    }
    return this.endOfBudget();
  }

  step(): Stop {
    this.begin();
    const stop = this.stepOrPause();
    return stop === undefined || stop.kind === "budget" ? this.endOfBudget() : stop;
  }

  mayPause(): void {
    if (--this.callsUntilClockRead > 0) return;
    this.callsUntilClockRead = CALLS_PER_CLOCK_READ;
    if (this.timeSliceMs === Infinity) return;
    const now = performance.now();
    if (now - (this.firstClockRead ??= now) >= this.timeSliceMs) throw PAUSE;
  }

  private endOfBudget(): Stop {
    const kind = this.mustYield ? "yield" : "budget";
    this.mustYield = false;
    return { kind };
  }

  /** The caller may be at any depth of the host's stack. */
  private begin(): void {
    this.state.setInt32(control.stack, MODEST_STACK, true);
    this.callsUntilClockRead = CALLS_PER_CLOCK_READ;
    this.firstClockRead = undefined;
  }

  private stepOrPause(): Stop | undefined {
    const instruction = this.pc;
    let stop: Stop | undefined;
    try {
      stop = { kind: this.singleStep() === stopCodes.systemCall ? "system-call" : "budget" };
    } catch (error) {
      if (isFault(error)) return { kind: "fault", fault: error };
      if (error !== PAUSE) throw error;
    } finally {
      this.deviceLog.clear();
    }
    return this.hit === undefined ? stop : { kind: "watchpoint", hit: this.hit, instruction };
  }

  private get pc(): bigint {
    return this.state.getBigUint64(control.pc, true);
  }

  /** The interpreter pays for a whole block at its start. */
  private get unfinished(): number {
    const block = this.siteBlock();
    return block === undefined ? 0 : block.length - this.siteIndex();
  }

  private addBurst(tally: Tally): void {
    const after = this.statistics;
    tally.instructions += this.instructions - this.completed;
    tally.interpreted += this.state.getUint32(control.interpreted, true) - this.unfinished;
    for (const figure of ["blocks", "translationUnits", "translationMilliseconds"] as const)
      tally[figure] += after[figure] - this.tallied[figure];
    this.tallied = after;
  }

  private runBurst(left: number): number {
    return left > BURST + FUEL_MARGIN ? this.enter(BURST, 0) : this.enter(left - FUEL_MARGIN, -FUEL_MARGIN);
  }

  private singleStep(): number {
    this.state.setUint32(control.forced, this.cache.prepareUncached(this.pc).record, true);
    this.isSingleStepping = true;
    this.hit = undefined;
    return this.enter(1 - FUEL_MARGIN, -FUEL_MARGIN);
  }

  /** Runs guest code until it stops or throws, and leaves the pc and the count exact. Returns the stop code. */
  private enter(fuel: number, floor: number): number {
    const { state } = this;
    state.setInt32(control.floor, floor, true);
    state.setUint32(control.stop, stopCodes.none, true);
    state.setUint32(control.interpreted, 0, true);
    this.startFuel = fuel;
    try {
      this.interpreter.run(fuel);
      return state.getUint32(control.stop, true);
    } finally {
      if (this.tally) this.addBurst(this.tally);
      this.completed = this.instructions;
      const block = this.siteBlock();
      if (block !== undefined)
        state.setBigUint64(
          control.pc,
          block.length === 1 ? block.pc : block.addresses[this.siteIndex()],
          true,
        );
      state.setUint32(control.site, 0, true);
      this.startFuel = undefined;
      this.isSingleStepping = false;
    }
  }

  private codeWillChange(page: number, offset: number, length: number): void {
    const blocks = this.cache.overlapping(page, offset, length);
    if (blocks.length === 0) return;
    // One of them may be running, so the write has to wait until none is.
    if (this.startFuel !== undefined && !this.isSingleStepping) throw RESTART;
    for (const block of blocks) this.cache.remove(block);
  }

  private siteBlock(): CodeBlock | undefined {
    return this.cache.withId(Math.floor(this.state.getUint32(control.site, true) / MAX_BLOCK_INSTRUCTIONS));
  }

  private siteIndex(): number {
    return this.state.getUint32(control.site, true) % MAX_BLOCK_INSTRUCTIONS;
  }

  private beginHostCall(): void {
    if (!this.isSingleStepping) this.mayPause();
  }

  /** `lasting` says that the same instruction would need the host again. */
  private endHostCall(lasting: boolean): void {
    const block = this.siteBlock();
    if (block === undefined) return;
    if (lasting && !this.isSingleStepping) this.translator?.noteSlow(block, this.siteIndex());
    this.state.setUint32(control.site, 0, true);
  }

  /** A base and an offset are added in 64 bits. */
  private accessedAddress(): VirtualAddress {
    return this.isa.wordBytes === 4 ? this.state.getUint32(argument(0), true) : addressArgument(this.state);
  }

  /** Guest code cannot stop in the middle of a block. So a device that wants it to makes the instruction start again. */
  private accessDevice(address: VirtualAddress, size: number, access: "read" | "write"): void {
    const { memory, deviceLog } = this;
    const bytes = this.transfer[size];
    if (this.isSingleStepping && deviceLog.replay(this.completed, bytes)) return;
    if (access === "read") memory.readInto(address, bytes);
    else memory.write(address, bytes);
    if (this.isSingleStepping) return;
    deviceLog.add(this.instructions, bytes);
    if (this.mustYield) throw RESTART;
  }

  private services(): HostServices {
    const { memory, cache, state } = this;
    return {
      load: (size) => {
        this.beginHostCall();
        const address = this.accessedAddress();
        if (memory.deviceAt(address, size)) this.accessDevice(address, size, "read");
        else memory.readInto(address, this.transfer[size]);
        this.endHostCall(!memory.window.canRead(Number(address), size));
      },
      store: (size) => {
        this.beginHostCall();
        const address = this.accessedAddress();
        if (memory.deviceAt(address, size)) this.accessDevice(address, size, "write");
        else memory.write(address, this.transfer[size]);
        this.endHostCall(!memory.window.canWrite(Number(address), size));
      },
      helper: (index) => {
        this.beginHostCall();
        helpers[index].run(this);
        this.endHostCall(true);
      },
      trap: (index) => {
        throw trapAt(index);
      },
      decode: () => {
        if (cache.hasBreakpoints && cache.isBreakpoint(this.pc)) throw RESTART;
        this.beginHostCall();
        const low = state.getInt32(control.pc, true);
        // What is dropped may be on the stack, where no write to its code would stop it.
        if (cache.makeRoom(low)) throw RESTART;
        const block = cache.prepare(low, state.getInt32(control.pc + 4, true));
        this.translator?.prepared(block);
      },
      jumped: (times) => {
        const source = cache.withId(this.state.getUint32(control.jumpSource, true));
        const target = cache.find(
          state.getInt32(control.jumpTarget, true),
          state.getInt32(control.jumpTarget + 4, true),
        );
        if (source !== undefined && target !== undefined) this.translator?.jumped(source, target, times);
      },
      heated: (id) => {
        const block = cache.withId(id);
        if (block !== undefined) this.translator?.heated(block, this.completed);
      },
    };
  }
}
