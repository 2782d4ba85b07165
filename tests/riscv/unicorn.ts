import { atomicInstructions } from "../../cpu/riscv/atomic.js";
import { baseInstructions } from "../../cpu/riscv/base.js";
import type { RiscvDefinition } from "../../cpu/riscv/definition.js";
import { multiplyInstructions } from "../../cpu/riscv/multiply.js";
import { EXECUTE, PAGE_SIZE, READ } from "../../memory/page.js";
import { architectures, Unicorn } from "../support/unicorn.js";
import { encode } from "./encode.js";
import type { Runner } from "./oracle.js";
import {
  type Area,
  codeBytes,
  collectChanges,
  dataAreasOf,
  memoryFault,
  type Outcome,
  SCRATCH,
  type State,
  writableAreasOf,
} from "./trial.js";
import type { Width } from "./width.js";

// Unicorn's register numbers.
const X0 = 1;
const PC = 190;

/** By `mcause`. */
const exceptions = { 2: "illegal-instruction", 4: "misaligned", 6: "misaligned" };

/** Holds code that drops the reservation. */
const RESET = 0x1800_0000;

/** The one that is open, and its width. */
let unicorn: Unicorn;
let width: Width;

afterAll(() => unicorn?.close());

function map({ address, bytes, permissions }: Area) {
  unicorn.map(address, bytes.length, permissions);
  unicorn.write(address, bytes);
}

const get = (register: number) => width.fit(unicorn.get(register));

function open(wanted: Width) {
  unicorn?.close();
  width = wanted;
  unicorn = new Unicorn(architectures[width.isa.name]);
  dataAreasOf(width).forEach(map);
  unicorn.map(RESET, PAGE_SIZE, READ | EXECUTE);
  unicorn.write(RESET, codeBytes([encode("sc.w"), encode("ebreak")]));
}

function takeChanges() {
  const changes = new Map<number, bigint>();
  for (const area of writableAreasOf(width)) {
    const now = Buffer.allocUnsafe(area.bytes.length);
    unicorn.readInto(area.address, now);
    collectChanges(area, now, changes);
    unicorn.write(area.address, area.bytes);
  }
  return changes;
}

function runFrom(entry: number, start: State): Outcome | undefined {
  unicorn.run(RESET);
  for (let i = 1; i < 32; i++) unicorn.set(X0 + i, start.x[i]);
  unicorn.write(SCRATCH, start.scratch);
  const { exception, error } = unicorn.run(entry);
  const pc = get(PC);
  const rest = {
    x: start.x.map((_, i) => get(X0 + i)),
    f: start.f,
    fcsr: start.fcsr,
    memory: takeChanges(),
  };
  // Unicorn steps over an exception, and reports ebreak as an invalid instruction.
  if (error === undefined) return { stop: exceptions[exception], pc: pc - 4n, ...rest };
  if (error.includes("INSN_INVALID")) return { stop: "breakpoint", pc, ...rest };
  // After a refused load or store it has lost the pc.
  return error.includes("FETCH") ? { stop: memoryFault(pc), pc, ...rest } : undefined;
}

/** Unicorn 2.0 lacks bit manipulation, does not check NaN boxing, and compares 64 bits in amomin.w and its kin. */
export function unicornHas(row: RiscvDefinition) {
  const integer = [baseInstructions, multiplyInstructions, atomicInstructions].some((rows) =>
    rows.includes(row),
  );
  return integer && !/^amo(min|max)u?\.w$/.test(row.mnemonic);
}

/** A second oracle, for the integer registers and memory. */
export const onUnicorn: Runner = ({ area, entry, starts, width: wanted }) => {
  if (wanted !== width) open(wanted);
  map(area);
  const outcomes = starts.map((start) => runFrom(entry, start));
  unicorn.unmap(area.address, area.bytes.length);
  return outcomes;
};
