import { Cpu, type EngineKind, type Stop } from "../../cpu/cpu.js";
import { f, fcsr, reservation, x } from "../../cpu/riscv/registers.js";
import { AddressSpace } from "../../memory/address-space.js";
import { MemoryFault } from "../../memory/fault.js";
import { runStepped, watchEverything } from "../support/stepping.js";
import {
  type Area,
  collectChanges,
  dataAreasOf,
  memoryFault,
  type Outcome,
  type PlacedTrial,
  SCRATCH,
  type State,
  writableAreasOf,
} from "./trial.js";
import { rv64 } from "./width.js";

/** Far more than any trial needs, so that a wrong branch fails its test and does not hang it. */
const LIMIT = 10_000_000;

function describeStop(stop: Stop) {
  if (stop.kind !== "fault") return stop.kind;
  return stop.fault instanceof MemoryFault ? memoryFault(stop.fault.address) : stop.fault.kind;
}

/** Our CPU with the trials' memory. */
export class Machine {
  private static readonly shared = new Map<string, Machine>();
  readonly memory = new AddressSpace();
  readonly cpu: Cpu;
  private readonly words: BigUint64Array;
  private readonly f: BigUint64Array;
  private readonly writableAreas: Area[];
  private readonly buffers: Uint8Array[];

  constructor(
    private readonly engine: EngineKind | "stepped",
    width = rv64,
    clock?: () => bigint,
  ) {
    this.cpu = new Cpu(width.isa, this.memory, {
      engine: engine === "stepped" ? "auto" : engine,
      clock,
      cacheLimits: { waste: Infinity },
    });
    if (engine === "stepped") watchEverything(this.cpu);
    this.words = new BigUint64Array(this.cpu.state.buffer, 0, f[0].address / 8);
    this.f = new BigUint64Array(this.cpu.state.buffer, f[0].address, 32);
    this.writableAreas = writableAreasOf(width);
    this.buffers = this.writableAreas.map((area) => area.bytes.slice());
    for (const area of dataAreasOf(width)) this.map(area);
  }

  /** Each address space reserves 4 GiB, so a test file keeps to one per engine and width. */
  static for(engine: EngineKind | "stepped", width = rv64) {
    const key = `${engine} ${width.name}`;
    if (!Machine.shared.has(key)) Machine.shared.set(key, new Machine(engine, width));
    return Machine.shared.get(key);
  }

  map({ address, bytes, permissions }: Area) {
    this.memory.map(address, bytes.length, permissions);
    this.memory.write(address, bytes, { force: true });
  }

  /** `nextBudget` cuts each run into pieces. */
  run(trial: PlacedTrial, nextBudget = () => LIMIT): Outcome[] {
    this.map(trial.area);
    try {
      return trial.starts.map((start) => this.runFrom(trial.entry, start, nextBudget));
    } finally {
      this.memory.unmap(trial.area.address, trial.area.bytes.length);
    }
  }

  enter(pc: number, start: State) {
    this.cpu.pc = BigInt(pc);
    for (let n = 1; n < x.length; n++) this.words[x[n].address / 8] = start.x[n];
    this.f.set(start.f);
    this.cpu.set(fcsr, start.fcsr);
    this.cpu.set(reservation, 0);
    this.memory.write(SCRATCH, start.scratch);
  }

  private runFrom(pc: number, start: State, nextBudget: () => number): Outcome {
    const { cpu } = this;
    this.enter(pc, start);
    const first = cpu.instructions;
    let stop: Stop;
    do {
      const [budget, before] = [nextBudget(), cpu.instructions];
      stop = this.engine === "stepped" ? runStepped(cpu, budget) : cpu.run(budget);
      const used = cpu.instructions - before;
      if (stop.kind === "budget" ? used !== budget : used > budget) {
        throw new Error(`a budget of ${budget} ran ${used} instructions from 0x${pc.toString(16)}`);
      }
    } while (stop.kind === "budget" && cpu.instructions - first < LIMIT);
    return {
      stop: describeStop(stop),
      pc: cpu.pc,
      x: BigUint64Array.from(x, ({ address }) => this.words[address / 8]),
      f: this.f.slice(),
      fcsr: Number(cpu.get(fcsr)),
      memory: this.takeChanges(),
      instructions: cpu.instructions - first,
    };
  }

  private takeChanges() {
    const changes = new Map<number, bigint>();
    this.writableAreas.forEach((area, i) => {
      const before = changes.size;
      this.memory.readInto(area.address, this.buffers[i]);
      collectChanges(area, this.buffers[i], changes);
      if (changes.size > before) this.memory.write(area.address, area.bytes);
    });
    return changes;
  }
}
