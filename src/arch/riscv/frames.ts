// How a stack is unwound. GCC 12 gives C no unwind tables on RISC-V, and Debian 12's libc has few.
// So a frame's rule is read from its code.
import { Fields } from "../../../cpu/riscv/definition.js";
import type { RiscvInstruction } from "../../../cpu/riscv/decoder.js";
import { RA, SP } from "../../../cpu/riscv/registers.js";
import type { FrameRule } from "../../elf/dwarf/call-frames.js";
import { type GuestCode, type FrameConvention, savedContext } from "../../debug/frame-convention.js";
import { savedRegistersAt } from "./signal-frames.js";
import type { RiscvWidth } from "./width.js";

const S0 = 8;
/** The DWARF column that a signal frame has for it. */
const PC = 32;
const CALLEE_SAVED = [SP, S0, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];
const MOST_STEPS = 4000;
/** In bytes: how far back a prologue is looked for, and how long one may be. */
const LONGEST_FUNCTION = 0x2000;
const LONGEST_PROLOGUE = 128;

/** What a register held at the pc plus an offset, or the word in memory there. Constants have base 0. */
interface SymbolicValue {
  readonly base: number;
  readonly offset: number;
  readonly isLoaded?: boolean;
}

interface Path {
  pc: number;
  readonly values: (SymbolicValue | undefined)[];
  readonly stored: Map<string, SymbolicValue | undefined>;
}

/** The instructions that matter here, by the bits of their opcode and functions. */
// prettier-ignore
const KINDS = [
  ["addi", 0x707f, 0x13], ["addi", 0x707f, 0x1b], ["add", 0xfe00_707f, 0x33], ["sub", 0xfe00_707f, 0x4000_0033],
  ["lui", 0x7f, 0x37], ["jal", 0x7f, 0x6f], ["jalr", 0x7f, 0x67],
  ["branch", 0x7f, 0x63], ["trap", 0xffff_ffff, 0x10_0073],
  // Other stores and floating-point instructions have no integer result that a frame depends on.
  ["none", 0x7b, 0x23], ["none", 0x7f, 0x07], ["none", 0x73, 0x43], ["none", 0x7f, 0x53],
] as const;

/** The load and the store of a whole register, by opcode. On RV32 they are `lw` and `sw`. */
const WORD_ACCESSES: Partial<Record<number, "ld" | "sd">> = { 0x03: "ld", 0x23: "sd" };

function fetch(
  code: GuestCode,
  address: number,
): { kind: (typeof KINDS)[number][0] | "ld" | "sd" | undefined; it: Fields; length: number } {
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

function followsCall(code: GuestCode, address: number): boolean {
  return [2, 4].some((back) => {
    const { kind, it, length } = fetch(code, address - back);
    return length === back && (kind === "jal" || kind === "jalr") && it.rd === RA;
  });
}

const plus = (value: SymbolicValue | undefined, offset: number): SymbolicValue | undefined =>
  offset === 0 ? value : value && !value.isLoaded ? { ...value, offset: value.offset + offset } : undefined;
const constantOf = (value: SymbolicValue | undefined): number | undefined =>
  value?.base === 0 && !value.isLoaded ? value.offset : undefined;

function ruleAtReturn({ values }: Path): FrameRule | undefined {
  const [frame, link] = [values[SP], values[RA]];
  if (frame === undefined || frame.isLoaded || link === undefined) return undefined;
  const saved: FrameRule["saved"] = new Map();
  for (const register of [RA, ...CALLEE_SAVED]) {
    const value = values[register];
    if (value?.isLoaded && value.base === frame.base) saved.set(register, value.offset - frame.offset);
    else if (value && !value.isLoaded && value.offset === 0) saved.set(register, { register: value.base });
  }
  return saved.has(RA) ? { base: frame.base, offset: frame.offset, saved, returnColumn: RA } : undefined;
}

/** Follows the code from the pc to any return, and notes what happens to the stack pointer and saved registers. */
function ruleFromEpilogue(code: GuestCode, start: number, isExact: boolean): FrameRule | undefined {
  const afterCall = (values: Path["values"]): Path["values"] =>
    values.map((value, register) => (register === 0 || CALLEE_SAVED.includes(register) ? value : undefined));
  const initial = Array.from({ length: 32 }, (_, base) => ({ base, offset: 0 }));
  const paths: Path[] = [{ pc: start, values: isExact ? initial : afterCall(initial), stored: new Map() }];
  const seen = new Set<number>();
  // A call may not return, so paths through one wait their turn at the back.
  for (let path; (path = paths.shift()) && seen.size < MOST_STEPS;) {
    const { values, stored } = path;
    while (!seen.has(path.pc) && seen.size < MOST_STEPS) {
      const { pc } = path;
      const { kind, it, length } = fetch(code, pc);
      seen.add(pc);
      path.pc += length;
      const [first, second] = [values[it.rs1], values[it.rs2]];
      const place = first?.isLoaded ? undefined : plus(first, kind === "sd" ? it.immS : it.immI);
      const key = `${place?.base} ${place?.offset}`;
      let result: SymbolicValue | undefined;
      if ((kind === "jal" || kind === "jalr") && it.rd !== 0) {
        if (it.rd === RA) paths.push({ ...path, values: afterCall(values) });
        break;
      } else if (kind === "jalr" && it.rs1 === RA) {
        const rule = ruleAtReturn(path);
        if (rule) return rule;
        break;
      } else if (kind === "jalr" || kind === "trap") break;
      else if (kind === "jal") path.pc = pc + it.immJ;
      else if (kind === "branch")
        paths.unshift({ pc: pc + it.immB, values: [...values], stored: new Map(stored) });
      else if (kind === "sd") stored.set(key, second);
      else if (kind === "ld")
        result = place && (stored.has(key) ? stored.get(key) : { ...place, isLoaded: true });
      else if (kind === "lui") result = { base: 0, offset: it.immU };
      else if (kind === "addi") result = plus(first, it.immI);
      else if (kind === "add" || kind === "sub") {
        const [a, b] = [constantOf(first), constantOf(second)];
        if (b !== undefined) result = plus(first, kind === "add" ? b : -b);
        else if (a !== undefined && kind === "add") result = plus(second, a);
      }
      if (it.rd !== 0 && kind !== "branch" && kind !== "sd" && kind !== "none") values[it.rd] = result;
    }
  }
  return undefined;
}

/** For a function that never returns: the nearest prologue before the pc. */
function ruleFromPrologue(code: GuestCode, pc: number, isExact: boolean): FrameRule | undefined {
  const functionStart = code.functionStart(isExact ? pc : pc - 1);
  const lowest = functionStart ?? pc - LONGEST_FUNCTION;
  const rule: FrameRule = { base: SP, offset: 0, saved: new Map(), returnColumn: RA };
  const grows = ({ kind, it }: ReturnType<typeof fetch>): boolean =>
    kind === "addi" && it.rd === SP && it.rs1 === SP && it.immI < 0;
  const savesLink = ({ kind, it }: ReturnType<typeof fetch>): boolean =>
    kind === "sd" && it.rs1 === SP && it.rs2 === RA;

  let at = pc - 2;
  while (at >= lowest && !savesLink(fetch(code, at))) at -= 2;
  const end = Math.min(pc, Math.max(at, lowest) + LONGEST_PROLOGUE);
  if (at >= lowest) while (at > lowest && !grows(fetch(code, at))) at -= 2;
  else if (isExact && functionStart !== undefined) at = functionStart;
  else return undefined;

  for (let depth = 0; at < end;) {
    const instruction = fetch(code, at);
    const { kind, it, length } = instruction;
    if (grows(instruction)) depth -= it.immI;
    else if (kind === "addi" && it.rd === S0 && it.rs1 === SP && it.immI === depth) rule.base = S0;
    else if (
      kind === "sd" &&
      it.rs1 === SP &&
      [RA, ...CALLEE_SAVED].includes(it.rs2) &&
      !rule.saved.has(it.rs2)
    )
      rule.saved.set(it.rs2, it.immS - depth);
    else if ((kind === "jal" || kind === "jalr") && rule.saved.has(RA)) break;
    rule.offset = rule.base === SP ? depth : 0;
    at += length;
  }
  return rule;
}

export const framesOf = (width: RiscvWidth): FrameConvention => ({
  atEntry: { base: SP, offset: 0, saved: new Map(), returnColumn: RA },
  pcColumn: PC,
  // li a7, 139; ecall
  signalReturn: [0x93, 0x08, 0xb0, 0x08, 0x73, 0x00, 0x00, 0x00],
  signalFrame: savedContext(
    SP,
    savedRegistersAt(width),
    Array.from({ length: 32 }, (_, n) => n || PC),
    PC,
    width.wordBytes,
  ),
  followsCall,
  readers: [ruleFromEpilogue, ruleFromPrologue],
});
