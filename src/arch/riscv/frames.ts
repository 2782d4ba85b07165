// How a stack is unwound. GCC 12 gives C no unwind tables on RISC-V, and Debian 12's libc has few.
// So a frame's rule is read from its code.
import { RA, SP, T0 } from "../../../cpu/riscv/registers.js";
import type { FrameRule, SavedAt } from "../../elf/dwarf/call-frames.js";
import { type GuestCode, type FrameConvention, savedContext } from "../../debug/frame-convention.js";
import { savedRegistersAt } from "./signal-frames.js";
import { advance, fetch, type Fetched, MEPC, type Path, pathFrom } from "./symbolic-run.js";
import type { RiscvWidth } from "./width.js";

const S0 = 8;
/** The DWARF column that a signal frame has for it. */
const PC = 32;
const CALLEE_SAVED = [SP, S0, 9, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27];
const MOST_STEPS = 4000;
/** In bytes: how far back a prologue is looked for, and how long one may be. */
const LONGEST_FUNCTION = 0x2000;
const LONGEST_PROLOGUE = 128;

function followsCall(code: GuestCode, address: number): boolean {
  return [2, 4].some((back) => {
    const { kind, it, length } = fetch(code, address - back);
    return length === back && (kind === "jal" || kind === "jalr") && it.rd === RA;
  });
}

/** `link` is the register that holds the address to go on at. */
function ruleAtReturn({ values }: Path, link: number): FrameRule | undefined {
  const frame = values[SP];
  if (frame === undefined || frame.isLoaded) return undefined;
  const saved = new Map<number, SavedAt>();
  for (const register of [link, RA, ...CALLEE_SAVED]) {
    const value = values[register];
    // A handler steps `mepc` over an `ecall`, and the frame that it has interrupted is the same.
    const isKept = value?.offset === 0 || register === MEPC;
    if (value?.isLoaded && value.base === frame.base) saved.set(register, value.offset - frame.offset);
    else if (value && value.base !== 0 && !value.isLoaded && isKept)
      saved.set(register, { register: value.base });
  }
  return saved.has(link) ? { base: frame.base, offset: frame.offset, saved, returnColumn: link } : undefined;
}

/** Follows the code from the pc to any return, and notes what happens to the stack pointer and saved registers. */
function ruleFromEpilogue(code: GuestCode, start: number, isExact: boolean): FrameRule | undefined {
  const afterCall = (path: Path): Path => ({
    ...path,
    values: path.values.map((value, register) =>
      [0, MEPC, ...CALLEE_SAVED].includes(register) ? value : undefined,
    ),
  });
  const paths = [isExact ? pathFrom(start) : afterCall(pathFrom(start))];
  const seen = new Set<number>();
  // A call may not return, so paths through one wait their turn at the back.
  for (let path; (path = paths.shift()) && seen.size < MOST_STEPS;) {
    while (!seen.has(path.pc) && seen.size < MOST_STEPS) {
      const { pc, values, stored } = path;
      const instruction = fetch(code, pc);
      const { kind, it, length } = instruction;
      seen.add(pc);
      if ((kind === "jal" || kind === "jalr") && it.rd === RA) {
        paths.push(afterCall({ ...path, pc: pc + length }));
        break;
      }
      if (kind === "mret" || (kind === "jalr" && it.rs1 === RA && it.rd === 0)) {
        // A path past a call that never returns may have run into a handler.
        const isOwn =
          kind !== "mret" || code.functionStart(pc) === code.functionStart(start - Number(!isExact));
        const rule = isOwn && ruleAtReturn(path, kind === "mret" ? MEPC : RA);
        if (rule) return rule;
        break;
      }
      if (kind === "branch")
        paths.unshift({ pc: pc + it.immB, values: [...values], stored: new Map(stored) });
      if (kind === "trap" || !advance(path, instruction)) break;
    }
  }
  return undefined;
}

/** With `-msave-restore`, a prologue is a call through `t0` of a routine that makes the frame. */
const callsSaveRoutine = ({ kind, it }: Fetched): boolean =>
  (kind === "jal" || kind === "jalr") && it.rd === T0;

/** Adds what that routine saves to a rule, and gives the size of the frame that it makes. */
function followSaveRoutine(code: GuestCode, call: number, { saved }: FrameRule): number {
  const { kind, length } = fetch(code, call);
  // A far call begins with an `auipc`.
  const path = pathFrom(kind === "jalr" ? call - length : call);
  for (let steps = 0; path.pc !== call + length; steps++)
    if (steps === LONGEST_PROLOGUE || !advance(path, fetch(code, path.pc))) return 0;
  for (const { at, value } of path.stored.values())
    if (at?.base === SP && value && [RA, ...CALLEE_SAVED].includes(value.base))
      saved.set(value.base, at.offset);
  return -(path.values[SP]?.offset ?? 0);
}

/** For a function that never returns: the nearest prologue before the pc. */
function ruleFromPrologue(code: GuestCode, pc: number, isExact: boolean): FrameRule | undefined {
  const functionStart = code.functionStart(isExact ? pc : pc - 1);
  const lowest = functionStart ?? pc - LONGEST_FUNCTION;
  const rule: FrameRule = { base: SP, offset: 0, saved: new Map(), returnColumn: RA };
  const grows = ({ kind, it }: Fetched): boolean =>
    kind === "addi" && it.rd === SP && it.rs1 === SP && it.immI < 0;
  const savesLink = ({ kind, it }: Fetched): boolean => kind === "sd" && it.rs1 === SP && it.rs2 === RA;
  const isAt = (address: number, test: (instruction: Fetched) => boolean): boolean => {
    const instruction = fetch(code, address);
    return test(instruction) || callsSaveRoutine(instruction);
  };

  let at = pc - 2;
  while (at >= lowest && !isAt(at, savesLink)) at -= 2;
  const end = Math.min(pc, Math.max(at, lowest) + LONGEST_PROLOGUE);
  if (at >= lowest) while (at > lowest && !isAt(at, grows)) at -= 2;
  else if (isExact && functionStart !== undefined) at = functionStart;
  else return undefined;

  for (let depth = 0; at < end;) {
    const instruction = fetch(code, at);
    const { kind, it, length } = instruction;
    if (grows(instruction)) depth -= it.immI;
    else if (callsSaveRoutine(instruction)) depth += followSaveRoutine(code, at, rule);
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
  signalReturns: [
    {
      // li a7, 139; ecall
      code: [0x93, 0x08, 0xb0, 0x08, 0x73, 0x00, 0x00, 0x00],
      frame: savedContext(
        SP,
        savedRegistersAt(width),
        Array.from({ length: 32 }, (_, n) => n || PC),
        PC,
        width.wordBytes,
      ),
    },
  ],
  followsCall,
  trapReturn: { register: "mepc", column: MEPC, read: ruleFromEpilogue },
  readers: [ruleFromEpilogue, ruleFromPrologue],
});
