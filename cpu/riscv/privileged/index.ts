// The instruction set of a hart with machine mode: user mode's table, with its CSRs and floating point under control.
import type { Register } from "../../instruction-set.js";
import type { Value } from "../../ir/block.js";
import { and, eq, eqz, i32, i64, not, or } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import { RESULT } from "../../layout.js";
import { csrInstructions, isFloatCsr } from "../csr.js";
import {
  define,
  encoding,
  getWide,
  type RiscvDefinition,
  type RiscvSemantics,
  setWide,
} from "../definition.js";
import { floatInstructions } from "../float.js";
import { instructions, instructionSetOf, type RiscvInstructionSet } from "../index.js";
import type { Xlen } from "../registers.js";
import { accessOf } from "./csr-access.js";
import { controlRegistersOf, plainCsrs } from "./control-registers.js";
import { hartOf } from "./hart.js";
import { FLOATS_ARE_OFF, FloatStatus, floatStatus, Mode, mode, stateSize } from "./state.js";

const wordIn = (state: DataView): number => state.getInt32(argument(0), true);

const accessCsr = defineHelper({
  name: "CSR access",
  result: "i64",
  writes: [floatStatus],
  run: ({ state }) =>
    state.setBigUint64(
      RESULT,
      hartOf(state).accessCsr(wordIn(state), state.getBigUint64(argument(1), true)),
      true,
    ),
});

const returnFromTrap = defineHelper({
  name: "mret",
  result: "i64",
  writes: [mode],
  run: ({ state }) => state.setBigUint64(RESULT, hartOf(state).returnFromTrap(wordIn(state)), true),
});

const waitForInterrupt = defineHelper({
  name: "wfi",
  run: ({ state }) => hartOf(state).waitForInterrupt(wordIn(state)),
});

/** Stores, moves to an integer register, `fclass`, and reads of a CSR. */
const ONLY_READING = [
  "....... ..... ..... ... ..... 0100111",
  "11100.. ..... ..... ... ..... 1010011",
  "....... ..... 00000 .1. ..... 1110011",
].map((pattern) => encoding(pattern));
/** In `funct3`, the bit that makes a CSR instruction's `rs1` field its operand. */
const IMMEDIATE_FORM = 1 << 14;

/** The specification lets a hart call the state dirty after an instruction that has not changed it. */
function usingFloats(semantics: RiscvSemantics): RiscvSemantics {
  return (b, fields) => {
    b.trapIf(eqz(b.get(floatStatus)), "illegal-instruction", FLOATS_ARE_OFF);
    semantics(b, fields);
    if (!ONLY_READING.some(({ mask, match }) => (fields.word & mask) === match))
      b.set(floatStatus, FloatStatus.dirty);
  };
}

function withMachineCsrs(semantics: RiscvSemantics): RiscvSemantics {
  const ofFloats = usingFloats(semantics);
  return (b, fields) => {
    const { word, csr, rd, rs1 } = fields;
    if (isFloatCsr(csr)) return ofFloats(b, fields);
    const operand: Value = word & IMMEDIATE_FORM ? i64(rs1) : getWide(b, rs1);
    const plain = plainCsrs.get(csr);
    if (plain === undefined) return setWide(b, rd, b.callHelper(accessCsr, i32(word), operand));
    // Every handler reads and writes these, so they need no helper, except to refuse user mode.
    b.fastOr(eq(b.get(mode), Mode.machine), i64(0), accessCsr, i32(word), operand);
    const old = b.get(plain.slot);
    const { update, writes } = accessOf(word);
    const value = update === "write" ? operand : update === "set" ? or(old, operand) : and(old, not(operand));
    if (writes) b.set(plain.slot, and(value, plain.mask));
    setWide(b, rd, old);
  };
}

// prettier-ignore
const privilegedInstructions: readonly RiscvDefinition[] = [
  define("mret", "0011000 00010 00000 000 00000 1110011", (b, { word }) => b.jump(b.callHelper(returnFromTrap, i32(word)))),
  define("wfi",  "0001000 00101 00000 000 00000 1110011", (b, { word }) => void b.callHelper(waitForInterrupt, i32(word))),
];

const rows = [
  ...instructions.map((row) => {
    if (floatInstructions.includes(row)) return { ...row, semantics: usingFloats(row.semantics) };
    return csrInstructions.includes(row) ? { ...row, semantics: withMachineCsrs(row.semantics) } : row;
  }),
  ...privilegedInstructions,
];

/** Those that a crash report shows. The others come with the float registers. */
const STATUS = /^m(status|ie|ip|tvec|scratch|epc|cause|tval)$/;
const CONTROL = /^(m(isa|hartid|counteren|countinhibit|cycleh?|instreth?)|pmpcfg[0-3]|pmpaddr(\d|1[0-5]))$/;

function shownRegisters(xlen: Xlen): Register[] {
  const csrs = [...controlRegistersOf(xlen).values()].filter(
    ({ name }) => STATUS.test(name) || CONTROL.test(name),
  );
  return [
    {
      name: "priv",
      group: "status",
      bits: xlen,
      read: (cpu) => cpu.get(mode),
      write: (cpu, value) => cpu.set(mode, value === 0n ? Mode.user : Mode.machine),
    },
    ...csrs.map(({ name, read, write }): Register => ({
      name,
      group: STATUS.test(name) ? "status" : "control",
      bits: xlen,
      read: ({ state }) => read(hartOf(state).context),
      write: ({ state }, value) => write?.(hartOf(state).context, value, 0),
    })),
  ];
}

function build(xlen: Xlen): RiscvInstructionSet {
  const isa = instructionSetOf(xlen, rows);
  return {
    ...isa,
    stateSize,
    registers: [...isa.registers, ...shownRegisters(xlen)],
    reset: (cpu) => cpu.set(mode, Mode.machine),
  };
}

const built: Partial<Record<Xlen, RiscvInstructionSet>> = {};

/** A CPU of this set needs a `RiscvHart` before it runs. */
export const withMachineMode = (xlen: Xlen): RiscvInstructionSet => (built[xlen] ??= build(xlen));
