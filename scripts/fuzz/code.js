// Random code gives only guest faults, and ends with the same state and count however it is run.
import { Cpu } from "../../dist/cpu/cpu.js";
import { isFault } from "../../dist/cpu/fault.js";
import { AddressSpace } from "../../dist/memory/address-space.js";
import { READ, WRITE } from "../../dist/memory/page.js";
import { areas, DATA, FAR, TABLES } from "./code/layout.js";
import { randomProgram } from "./code/program.js";

const FORCED = { force: true };
/** A run goes on after a fault or a system call, this many times. */
const MOST_STOPS = 8;
const TIGHT_LIMITS = { blocks: 40, deadBlocks: 4, details: 300, bucket: 1, modules: 2, batch: 20 };

/**
 * How a second run differs from the one in the interpreter. A module costs as much as several whole cases, which sets
 * the shares. Translated code runs only on a budget above `FUEL_MARGIN`.
 */
const ways = [
  { name: "hot", share: 0.004, engine: "auto", budget: 300_000 },
  { name: "translated", share: 0.05, engine: "jit", budget: 3000 },
  { name: "interrupted", share: 0.08, engine: "interpreter", budget: 300 },
  { name: "interpreted", share: 1, budget: 200 },
];

class Guest {
  constructor(kit, options) {
    const memory = new AddressSpace();
    for (const { address, size, permissions } of areas) memory.map(address, size, permissions);
    this.cpu = new Cpu(kit.isa, memory, { clock: () => BigInt(this.cpu.instructions), ...options });
  }

  load({ start, code, tables, data, registers }) {
    const { cpu } = this;
    cpu.memory.write(start, code);
    cpu.memory.write(DATA, data);
    cpu.memory.write(FAR, data.subarray(data.length / 2));
    cpu.memory.write(TABLES, tables, FORCED);
    for (const [register, value] of registers) register.write(cpu, value);
    cpu.pc = this.start = BigInt(start);
  }

  /** That of the instruction at the pc, if there is one. */
  get size() {
    try {
      return this.cpu.instructionAt(this.cpu.pc).size;
    } catch (error) {
      if (isFault(error)) return undefined;
      throw error;
    }
  }

  /** Returns the faults and system calls. `slice` says how much of the budget to give at a time. */
  run(budget, slice = () => budget, onFault = () => {}) {
    const { cpu } = this;
    const stops = [];
    while (cpu.instructions < budget && stops.length < MOST_STOPS) {
      let stop = cpu.run(Math.min(slice(), budget - cpu.instructions));
      if (stop.kind === "breakpoint") stop = cpu.step();
      if (stop.kind === "budget" || stop.kind === "watchpoint") continue;
      const kind = stop.kind === "fault" ? (stop.fault.kind ?? "memory fault") : stop.kind;
      stops.push({ kind, message: stop.fault?.message, pc: cpu.pc, count: cpu.instructions });
      if (stop.kind !== "fault") continue;
      const { size } = this;
      onFault(size);
      cpu.pc = size === undefined ? this.start + BigInt(2 * stops.length) : cpu.pc + BigInt(size);
    }
    return stops;
  }
}

function withGuest(kit, options, use) {
  const guest = new Guest(kit, options);
  try {
    return use(guest);
  } finally {
    guest.cpu.memory.release();
  }
}

/** Puts NOPs in place of the instructions that fault early on, so that the rest may get hot. */
function settle(kit, program, budget) {
  withGuest(kit, { engine: "interpreter" }, (guest) => {
    const { cpu } = guest;
    guest.load(program);
    guest.run(budget, undefined, (size = kit.nop.length) => {
      const offset = Number(cpu.pc) - program.start;
      if (offset < 0 || offset + size > program.code.length) return;
      const nops = Buffer.alloc(size, Uint8Array.from(kit.nop));
      program.code.set(nops, offset);
      cpu.memory.write(cpu.pc, nops);
    });
  });
}

function stateOf({ cpu }, stops) {
  const state = new Map(stops.map((stop, n) => [`stop ${n}`, Object.values(stop).join(", ")]));
  state.set("stops", stops.length).set("count", cpu.instructions).set("pc", cpu.pc);
  for (const register of cpu.isa.registers) state.set(register.name, register.read(cpu));
  for (const { address, size } of areas) state.set(address, cpu.memory.read(address, size));
  return state;
}

function difference(name, expected, actual) {
  if (!(expected instanceof Uint8Array))
    return expected === actual ? [] : [`${name}: ${actual?.toString(16)}, not ${expected.toString(16)}`];
  if (Buffer.compare(expected, actual) === 0) return [];
  const at = expected.findIndex((byte, i) => byte !== actual[i]);
  return difference(`the byte at ${(name + at).toString(16)}`, expected[at], actual[at]);
}

/** Sets a breakpoint and a watchpoint, perhaps. Returns how to cut the budget. */
function disturb({ cpu }, { start, code }, random, budget) {
  const range = (from, length) => ({ start: BigInt(from), end: BigInt(from + length) });
  const isShort = budget < 10_000;
  if (isShort && random.chance(0.1)) cpu.setBreakpoints([range(start + random.below(code.length), 4)]);
  if (isShort && random.chance(0.1))
    cpu.setWatchpoints([{ ...range(DATA + random.below(8000), 200), accesses: READ | WRITE }]);
  return random.chance(0.5) ? undefined : () => 1 + random.below(budget);
}

export const architectures = ["riscv64", "riscv32", "x86-64", "i386"];

export async function prepare(target) {
  return (await import(`./code/${target.name}.js`)).default;
}

export async function attempt(kit, random) {
  const isRaw = random.chance(0.25);
  const { name, engine, budget } = ways.find(({ share }) => random.chance(share));
  const program = randomProgram(kit, random, isRaw);
  if (!isRaw && budget > 1000) for (let n = 0; n < 2; n++) settle(kit, program, budget >> 4);

  let stops;
  const expected = withGuest(kit, { engine: "interpreter" }, (guest) => {
    guest.load(program);
    stops = guest.run(budget);
    return engine && stateOf(guest, stops);
  });
  const outcome = `${isRaw ? "raw bytes" : "stream"}, ${name}: ${stops.length < MOST_STOPS ? "end of budget" : "faults"}`;
  if (engine === undefined) return outcome;

  const cacheLimits = random.chance(0.05) && budget < 10_000 ? TIGHT_LIMITS : {};
  const actual = withGuest(kit, { engine, cacheLimits, timeSliceMs: random.pick([0, Infinity]) }, (guest) => {
    guest.load(program);
    return stateOf(guest, guest.run(budget, disturb(guest, program, random, budget)));
  });

  const differences = [...expected].flatMap(([key, value]) => difference(key, value, actual.get(key)));
  if (differences.length > 0) {
    const code = `code at ${program.start.toString(16)}: ${Buffer.from(program.code).toString("hex")}`;
    throw new Error([`${name}, it ends otherwise than in the interpreter`, ...differences, code].join("\n"));
  }
  return outcome;
}
