import { hex } from "../../base/text.js";
import type { Value } from "../ir/block.js";
import type { Builder } from "../ir/builder.js";
import { and, extendU, i32, not, or, shl, shrU, wrap } from "../ir/expressions.js";
import { argument, defineHelper, type HelperContext } from "../ir/helper.js";
import { RESULT } from "../layout.js";
import {
  define,
  type RiscvDefinition,
  Fields,
  getX,
  isRv32,
  lowWord,
  type RiscvSemantics,
  setX,
} from "./definition.js";
import type { Binary } from "./forms.js";
import { illegalInstruction } from "./illegal.js";
import { fcsr } from "./registers.js";

interface ControlRegister {
  readonly name: string;
  readonly isRv32Only?: boolean;
  /** Gives an i64. */
  read(b: Builder): Value;
  /** Takes an i32, as no writable register is wider. */
  write?(b: Builder, value: Value): void;
}

function fcsrField(name: string, position: number, width: number): ControlRegister {
  const mask = ((1 << width) - 1) << position;
  return {
    name,
    read: (b) => extendU(shrU(and(b.get(fcsr), mask), position)),
    write: (b, value) => b.set(fcsr, or(and(b.get(fcsr), ~mask), and(shl(value, position), mask))),
  };
}

function counter(name: string, count: (context: HelperContext) => bigint): ControlRegister {
  const helper = defineHelper({
    name: `rd${name}`,
    result: "i64",
    run: (context) => context.state.setBigUint64(RESULT, count(context), true),
  });
  return { name, read: (b) => b.callHelper(helper) };
}

function upperHalf({ name, read }: ControlRegister): ControlRegister {
  return { name: `${name}h`, isRv32Only: true, read: (b) => shrU(read(b), 32) };
}

const cycle = counter("cycle", (context) => BigInt(context.instructions));
const time = counter("time", (context) => context.now());
const instret = counter("instret", (context) => BigInt(context.instructions));

/** All that user mode can reach. An instruction takes one cycle, and `time` counts nanoseconds. */
const controlRegisters: Readonly<Record<number, ControlRegister | undefined>> = {
  0x001: fcsrField("fflags", 0, 5),
  0x002: fcsrField("frm", 5, 3),
  0x003: fcsrField("fcsr", 0, 8),
  0xc00: cycle,
  0xc01: time,
  0xc02: instret,
  0xc80: upperHalf(cycle),
  0xc81: upperHalf(time),
  0xc82: upperHalf(instret),
};

export const isFloatCsr = (number: number): boolean => number >= 0x001 && number <= 0x003;

/** A helper, as the message has the whole word, and the table of traps must stay small. */
const refuse = defineHelper({
  name: "illegal CSR access",
  run({ state }) {
    const { word, csr } = new Fields(state.getInt32(argument(0), true));
    const known = controlRegisters[csr];
    const name = known?.isRv32Only && state.getInt32(argument(1), true) === 0 ? undefined : known?.name;
    const reason =
      name === undefined ? `CSR ${hex(csr, 3)} is not available` : `the ${name} CSR is read-only`;
    throw illegalInstruction(word, reason);
  },
});

const replace: Binary = (_old, operand) => operand;
const clear: Binary = (old, operand) => and(old, not(operand));

/** Gives the operand that the `rs1` field stands for, as an i32. */
type CsrSource = (b: Builder, rs1: number) => Value;
const register: CsrSource = (b, rs1) => lowWord(getX(b, rs1));
const immediate: CsrSource = (_b, rs1) => i32(rs1);

function access(update: Binary, source: CsrSource): RiscvSemantics {
  return (b, { word, rd, rs1, csr }) => {
    const target = controlRegisters[csr]?.isRv32Only && !isRv32(b) ? undefined : controlRegisters[csr];
    // Setting or clearing is no write if the field is zero. It is one if a register merely holds zero.
    const writes = update === replace || rs1 !== 0;
    if (target === undefined || (writes && target.write === undefined)) {
      b.callHelper(refuse, i32(word), i32(Number(isRv32(b))));
      return b.jump(b.address(0));
    }
    const old = target.read(b);
    if (writes) target.write?.(b, update(wrap(old), source(b, rs1)));
    setX(b, rd, old);
  };
}

/** Zicsr. */
// prettier-ignore
export const csrInstructions: readonly RiscvDefinition[] = [
  define("csrrw",  "............ ..... 001 ..... 1110011", access(replace, register)),
  define("csrrs",  "............ ..... 010 ..... 1110011", access(or, register)),
  define("csrrc",  "............ ..... 011 ..... 1110011", access(clear, register)),
  define("csrrwi", "............ ..... 101 ..... 1110011", access(replace, immediate)),
  define("csrrsi", "............ ..... 110 ..... 1110011", access(or, immediate)),
  define("csrrci", "............ ..... 111 ..... 1110011", access(clear, immediate)),
];
