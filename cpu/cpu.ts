import type { AddressSpace } from "../memory/address-space.js";
import { wrapAddress } from "../memory/page.js";
import type { AddressRange, Watchpoint } from "../memory/watch.js";
import type { CodeBlock } from "./code-block.js";
import { type CpuOptions, Engine, type EngineKind, type EngineStatistics, type Stop } from "./engine.js";
import type { InstructionSet, RegisterAccess } from "./instruction-set.js";
import { sizeOf, type Slot } from "./ir/types.js";
import { control, REGISTERS } from "./layout.js";

export type { CpuOptions, EngineKind, EngineStatistics, Stop };
export { DEFAULT_TIME_SLICE_MS } from "./engine.js";

/** The pc and every register, as `save` took them. */
export interface CpuContext {
  readonly pc: bigint;
  readonly registers: Uint8Array;
}

/** One hardware thread. An address space has one CPU; guest threads take turns on it with `save` and `restore`. */
export class Cpu implements RegisterAccess {
  readonly state: DataView;
  private readonly registerBytes: Uint8Array;
  private readonly engine: Engine;

  constructor(
    readonly isa: InstructionSet,
    readonly memory: AddressSpace,
    options: CpuOptions = {},
  ) {
    this.engine = new Engine(isa, memory, options);
    this.state = this.engine.state;
    this.registerBytes = new Uint8Array(this.state.buffer, REGISTERS, isa.stateSize);
    isa.reset?.(this);
  }

  get pc(): bigint {
    return this.state.getBigUint64(control.pc, true);
  }

  set pc(value: bigint) {
    this.state.setBigUint64(control.pc, wrapAddress(value, this.isa.wordBytes), true);
  }

  /** Instructions completed so far. The count is exact, and the same under every engine. */
  get instructions(): number {
    return this.engine.instructions;
  }

  /** Grows whenever an instruction that repeats, as x86's REP does, has finished some of its elements. */
  get repetitions(): number {
    return this.engine.repetitions;
  }

  get statistics(): EngineStatistics {
    return this.engine.statistics;
  }

  get(slot: Slot): bigint {
    const { state } = this;
    if (sizeOf[slot.type] === 4) return BigInt(state.getUint32(slot.address, true));
    const low = state.getBigUint64(slot.address, true);
    return slot.type === "v128" ? low | (state.getBigUint64(slot.address + 8, true) << 64n) : low;
  }

  set(slot: Slot, value: bigint | number): void {
    const bits = BigInt(value);
    if (sizeOf[slot.type] === 4 || slot.isNarrow)
      this.state.setUint32(slot.address, Number(BigInt.asUintN(32, bits)), true);
    else this.state.setBigUint64(slot.address, bits, true);
    if (slot.type === "v128") this.state.setBigUint64(slot.address + 8, bits >> 64n, true);
  }

  /** A `spare` context gives up its room, which saves most of the time. */
  save(spare?: CpuContext): CpuContext {
    spare?.registers.set(this.registerBytes);
    return { pc: this.pc, registers: spare?.registers ?? this.registerBytes.slice() };
  }

  restore(context: CpuContext): void {
    this.pc = context.pc;
    this.registerBytes.set(context.registers);
  }

  /**
   * Runs until a system call or a fault, or for exactly `budget` instructions unless its time slice ends first. Ending
   * a budget costs some tens of microseconds, so a caller that wants speed passes ten million or more.
   */
  run(budget = Infinity): Stop {
    return this.engine.run(budget);
  }

  /** Runs one instruction, even at a breakpoint. This is how to go on from one. A long REP may take several. */
  step(): Stop {
    return this.engine.step();
  }

  /** Replaces the breakpoints: `run` stops before any instruction that starts in one. Memory is not changed. */
  setBreakpoints(ranges: readonly AddressRange[]): void {
    this.engine.setBreakpoints(ranges);
  }

  isBreakpoint(pc: bigint): boolean {
    return this.engine.isBreakpoint(pc);
  }

  /** Decodes an instruction once, and a `step` there that follows needs no decoding. Throws a `Fault` if there is none. */
  instructionAt(pc: bigint): Pick<CodeBlock, "size" | "fallThrough"> {
    return this.engine.instructionAt(pc);
  }

  /** Makes the run stop with `yield`: after the instruction that is reaching a device, or else before the next. */
  requestYield(): void {
    this.engine.requestYield();
  }

  /**
   * The same, for a helper or a device that has had no effect yet. Unless the instruction is running alone, with the pc
   * exact and no other code under way, this throws, and the instruction starts again in that way.
   */
  runAlone(): void {
    this.engine.runAlone();
  }

  /** Replaces the address space's restrictions. No guest code may be running. */
  restrict(restrictions: readonly Watchpoint[]): void {
    this.engine.restrict(restrictions);
  }

  /** Replaces the watchpoints: `run` stops after any instruction that reaches one. Only their pages become slow. */
  setWatchpoints(watchpoints: readonly Watchpoint[]): void {
    this.engine.setWatchpoints(watchpoints);
  }
}
