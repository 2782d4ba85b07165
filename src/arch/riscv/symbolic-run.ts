// Runs code on symbols in place of values, as far as a function's frame depends on it.
import { Fields } from "../../../cpu/riscv/definition.js";
import type { RiscvInstruction } from "../../../cpu/riscv/decoder.js";
import type { GuestCode } from "../../debug/frame-convention.js";

/** Its place among the values, and its column in a rule. 32 is the pc's. */
export const MEPC = 33;

/** What a register held at the start plus an offset, or the word in memory there. Constants have base 0. */
export interface SymbolicValue {
  readonly base: number;
  readonly offset: number;
  readonly isLoaded?: boolean;
}

export interface Path {
  pc: number;
  readonly values: (SymbolicValue | undefined)[];
  /** By `keyOf` the address. */
  readonly stored: Map<string, { readonly at?: SymbolicValue; readonly value?: SymbolicValue }>;
}

/** The instructions that matter here, by the bits of their opcode and functions. */
// prettier-ignore
const KINDS = [
  ["addi", 0x707f, 0x13], ["addi", 0x707f, 0x1b], ["add", 0xfe00_707f, 0x33], ["sub", 0xfe00_707f, 0x4000_0033],
  ["slli", 0xfc00_707f, 0x1013], ["lui", 0x7f, 0x37], ["auipc", 0x7f, 0x17], ["jal", 0x7f, 0x6f], ["jalr", 0x7f, 0x67],
  ["branch", 0x7f, 0x63], ["trap", 0xffff_ffff, 0x10_0073], ["mret", 0xffff_ffff, 0x3020_0073],
  ["read mepc", 0xffff_f07f, 0x3410_2073], ["write mepc", 0xfff0_7fff, 0x3410_1073],
  // Other stores and floating-point instructions have no integer result that a frame depends on.
  ["none", 0x7b, 0x23], ["none", 0x7f, 0x07], ["none", 0x73, 0x43], ["none", 0x7f, 0x53],
] as const;

/** The load and the store of a whole register, by opcode. On RV32 they are `lw` and `sw`. */
const WORD_ACCESSES: Partial<Record<number, "ld" | "sd">> = { 0x03: "ld", 0x23: "sd" };

export interface Fetched {
  readonly kind: (typeof KINDS)[number][0] | "ld" | "sd" | undefined;
  readonly it: Fields;
  readonly length: number;
}

export function fetch(code: GuestCode, address: number): Fetched {
  const decoded = code.decode(address) as RiscvInstruction | undefined;
  if (decoded === undefined) return { kind: "trap", it: new Fields(0), length: 2 };
  const { fields, length } = decoded;
  const isOfWord = 2 ** fields.rm === code.wordBytes;
  const ofWord = isOfWord ? WORD_ACCESSES[fields.word & 0x7f] : undefined;
  return {
    kind: ofWord ?? KINDS.find(([, mask, match]) => (fields.word & mask) === match)?.[0],
    it: fields,
    length,
  };
}

export const pathFrom = (pc: number): Path => ({
  pc,
  values: Array.from({ length: MEPC + 1 }, (_, base) => ({ base, offset: 0 })),
  stored: new Map(),
});

const constant = (offset: number): SymbolicValue => ({ base: 0, offset });
const keyOf = (place: SymbolicValue | undefined): string => `${place?.base} ${place?.offset}`;
const plus = (value: SymbolicValue | undefined, offset: number): SymbolicValue | undefined =>
  offset === 0 ? value : value && !value.isLoaded ? { ...value, offset: value.offset + offset } : undefined;
const constantOf = (value: SymbolicValue | undefined): number | undefined =>
  value?.base === 0 && !value.isLoaded ? value.offset : undefined;

/** Runs the instruction at the path's pc. A branch is not taken. False after a jump whose target is not known. */
export function advance(path: Path, { kind, it, length }: Fetched): boolean {
  const { pc, values, stored } = path;
  const [first, second] = [values[it.rs1], values[it.rs2]];
  const [a, b] = [constantOf(first), constantOf(second)];
  const place = first?.isLoaded ? undefined : plus(first, kind === "sd" ? it.immS : it.immI);
  const set = (value: SymbolicValue | undefined): true => (it.rd !== 0 && (values[it.rd] = value), true);
  path.pc += length;
  switch (kind) {
    case "jal":
      path.pc = pc + it.immJ;
      return set(constant(pc + length));
    case "jalr":
      path.pc = (a ?? 0) + it.immI;
      return set(constant(pc + length)) && a !== undefined;
    case "sd":
      stored.set(keyOf(place), { at: place, value: second });
      return true;
    case "ld":
      return set(place && (stored.get(keyOf(place)) ?? { value: { ...place, isLoaded: true } }).value);
    case "lui":
      return set(constant(it.immU));
    case "auipc":
      return set(constant(pc + it.immU));
    case "addi":
      return set(plus(first, it.immI));
    case "slli":
      return set(a === undefined ? undefined : constant(a * 2 ** it.shamt));
    case "add":
      return set(b !== undefined ? plus(first, b) : a !== undefined ? plus(second, a) : undefined);
    case "sub":
      return set(b === undefined ? undefined : plus(first, -b));
    case "read mepc":
      return set(values[MEPC]);
    case "write mepc":
      values[MEPC] = first;
      return true;
    case "branch":
    case "none":
      return true;
    default:
      return set(undefined);
  }
}
