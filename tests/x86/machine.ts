import { Cpu, type CpuContext, type EngineKind, type Stop } from "../../cpu/cpu.js";
import { readRflags, writeRflags } from "../../cpu/x86/flags.js";
import { USER_SEGMENTS } from "../../cpu/x86/segments.js";
import * as slots from "../../cpu/x86/slots.js";
import { AddressSpace } from "../../memory/address-space.js";
import { MemoryFault } from "../../memory/fault.js";
import { runStepped, watchEverything } from "../support/stepping.js";
import { is64Bit, mode } from "./mode.js";
import { type Area, dataAreas, layout, memoryFault, Outcome, type State, writableAreas } from "./state.js";
import { INT3, type PlacedTrial } from "./trial.js";

/** Far more than any trial needs, so that a wrong branch fails its test and does not hang it. */
const LIMIT = 10_000_000;

/** INT3 ends a trial as a system call would, because a fault costs as much as all the rest of a run. */
const end = { mnemonic: "int3", length: 1, lift: (b) => b.systemCall() };
const isa = { ...mode.isa, decode: (code) => (code.byte(0) === INT3 ? end : mode.isa.decode(code)) };

/** Where a state's plain fields are in the CPU. */
const fields = [
  [layout.gpr, slots.gpr[0].address, 16 * 8],
  [layout.fsBase, slots.fsBase.address, 8],
  [layout.gsBase, slots.gsBase.address, 8],
  [layout.x87Control, slots.x87Control.address, 2],
  [layout.x87Status, slots.x87Status.address, 2],
  [layout.x87Tags, slots.x87Tags.address, 1],
  [layout.mxcsr, slots.mxcsr.address, 4],
  [layout.xmm, slots.xmm[0].address, 16 * 16],
  ...slots.significands.flatMap((slot, n) => [
    [layout.st + 16 * n, slot.address, 8],
    [layout.st + 16 * n + 8, slots.exponents[n].address, 2],
  ]),
];

function describeStop(stop: Stop) {
  if (stop.kind !== "fault") return stop.kind === "budget" ? "endless" : "end";
  return stop.fault instanceof MemoryFault ? memoryFault(stop.fault.address) : stop.fault.kind;
}

/** Our CPU with the trials' memory. */
export class Machine {
  private static readonly shared = new Map<EngineKind | "stepped", Machine>();
  readonly memory = new AddressSpace();
  readonly cpu: Cpu;
  private readonly registers: Uint8Array;
  private readonly images: Buffer[];
  private readonly initial: CpuContext;

  constructor(private readonly engine: EngineKind | "stepped") {
    this.cpu = new Cpu(isa, this.memory, {
      engine: engine === "stepped" ? "auto" : engine,
      cacheLimits: { waste: Infinity },
    });
    if (engine === "stepped") watchEverything(this.cpu);
    this.registers = new Uint8Array(this.cpu.state.buffer, 0, this.cpu.state.byteLength);
    // An access through a null selector faults in 32-bit mode.
    for (const n of is64Bit ? [] : [slots.FS, slots.GS])
      this.cpu.set(slots.selectors[n], USER_SEGMENTS[4].data);
    this.initial = this.cpu.save();
    for (const area of dataAreas) this.map(area);
    this.images = writableAreas.map(({ address, bytes }) => {
      const live = this.memory.pin(address, bytes.length);
      return Buffer.from(live.buffer, live.byteOffset, live.length);
    });
  }

  /** Each address space reserves 4 GiB, so a test file keeps to one per engine. */
  static for(engine: EngineKind | "stepped") {
    if (!Machine.shared.has(engine)) Machine.shared.set(engine, new Machine(engine));
    return Machine.shared.get(engine);
  }

  /** Runs each start, and passes on its outcome until `judge` returns false. */
  run(
    trial: PlacedTrial,
    judge: (outcome: Outcome, startIndex: number) => boolean,
    isChosen?: (startIndex: number) => boolean,
  ) {
    const { area } = trial;
    this.map(area);
    try {
      trial.starts.every((start, i) => {
        if (isChosen && !isChosen(i)) return true;
        if (trial.writable) this.memory.write(area.address, area.bytes);
        this.enter(trial.address, start);
        const stop = this.engine === "stepped" ? runStepped(this.cpu, LIMIT) : this.cpu.run(LIMIT);
        return judge(this.outcome(stop), i);
      });
    } finally {
      this.memory.unmap(area.address, area.bytes.length);
    }
  }

  private map({ address, bytes, permissions }: Area) {
    this.memory.map(address, bytes.length, permissions);
    this.memory.write(address, bytes, { force: true });
  }

  private enter(pc: number, start: State) {
    const { cpu, registers } = this;
    const { bytes } = start;
    cpu.restore(this.initial);
    cpu.pc = BigInt(pc);
    for (const [at, slot, size] of fields) for (let i = 0; i < size; i++) registers[slot + i] = bytes[at + i];
    writeRflags(cpu.state, start.rflags);
    writableAreas.forEach((area, i) => {
      this.images[i].set(area.bytes);
      for (const store of start.stores) {
        const offset = store.address - area.address;
        if (offset >= 0 && offset < area.bytes.length) this.images[i].set(store.bytes, offset);
      }
    });
  }

  private outcome(stop: Stop) {
    const { cpu, registers } = this;
    const bytes = Buffer.allocUnsafe(layout.size).fill(0);
    for (const [at, slot, size] of fields) for (let i = 0; i < size; i++) bytes[at + i] = registers[slot + i];
    bytes.writeBigUInt64LE(cpu.pc, layout.pc);
    bytes.writeUInt32LE(readRflags(cpu.state), layout.rflags);
    return new Outcome(bytes, describeStop(stop), this.images);
  }
}
