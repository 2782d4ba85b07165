import type { Value } from "../../ir/block.js";
import type { Builder } from "../../ir/builder.js";
import { add, and, eq, eqz, extendU, ne, op, or, select, shl, shrS } from "../../ir/expressions.js";
import { byte, define, type X86Definition, type X86Semantics } from "../definition.js";
import { REX } from "../fields.js";
import { changeFlags, condition, conditionNames, setFlagsOfSubtraction } from "../flags.js";
import type { X86Operand } from "../operand.js";
import { signed, signed64, unsigned64 } from "../sized.js";
import { gpr, RAX, RBX, rbx, RCX, RDX } from "../slots.js";
import { addition } from "./arithmetic.js";

const move: X86Semantics = (_, target, source) => target.write(source.read());
const moveZeroExtended: X86Semantics = (_, target, source) =>
  target.write(unsigned64(source.size, source.read()));
const moveSignExtended: X86Semantics = (_, target, source) =>
  target.write((target.size === 8 ? signed64 : signed)(source.size, source.read()));

const exchange: X86Semantics = (_, first, second) => {
  const [a, b] = [first.read(), second.read()];
  first.write(b);
  second.write(a);
};

const exchangeAndAdd: X86Semantics = (c, target, source) => {
  const before = target.read();
  const sum = addition(c, target.size, before, source.read());
  source.write(before);
  target.write(sum);
};

/** Leaves even the upper half of a register alone if `when` is zero. Memory is written either way. */
function writeIf(b: Builder, when: Value, operand: X86Operand, value: Value, before: Value): void {
  if (operand.kind === "memory") return operand.write(select(when, value, before));
  const slot = gpr[operand.index];
  const whole = b.get(slot);
  operand.write(value);
  b.set(slot, select(when, b.get(slot), whole));
}

const compareAndExchange: X86Semantics = (c, target, source) => {
  const { b } = c;
  const accumulator = c.register(RAX, target.size);
  const [expected, found, desired] = [accumulator.read(), target.read(), source.read()];
  setFlagsOfSubtraction(b, target.size, expected, found);
  writeIf(b, eq(expected, found), target, desired, found);
  writeIf(b, ne(expected, found), accumulator, found, expected);
};

const compareAndExchangePair: X86Semantics = (c, { address }) => {
  const { b } = c;
  const size = c.instruction.rex & REX.W ? 8 : 4;
  if (size === 8) c.requireAligned(address);
  const registers = (...indices: number[]): X86Operand[] => indices.map((index) => c.register(index, size));
  const found = [c.memory(size, address).read(), c.memory(size, add(address, size)).read()];
  const expected = registers(RAX, RDX).map((operand) => operand.read());
  const equal = and(eq(expected[0], found[0]), eq(expected[1], found[1]));
  const [low, high] = registers(RBX, RCX).map((operand, i) => select(equal, operand.read(), found[i]));
  // One store, so that a fault leaves neither half written.
  if (size === 8) b.store("v128", address, op("i64x2.replace_lane 1", op("i64x2.splat", low), high));
  else b.store("i64", address, or(extendU(low), shl(extendU(high), 32)));
  registers(RAX, RDX).forEach((operand, i) => writeIf(b, eqz(equal), operand, found[i], expected[i]));
  changeFlags(b, { ZF: equal });
};

function conditionalForms(name: string, code: number): X86Definition[] {
  return [
    define(`cmov${name}`, `0F ${byte(0x40 + code)}`, "Gv Ev", ({ b }, target, source) =>
      target.write(select(condition(b, code), source.read(), target.read())),
    ),
    define(`set${name}`, `0F ${byte(0x90 + code)}`, "Eb", ({ b }, target) =>
      target.write(condition(b, code)),
    ),
  ];
}

export const moveInstructions = (): X86Definition[] => [
  define("mov", "88", "Eb Gb", move),
  define("mov", "89", "Ev Gv", move),
  define("mov", "8A", "Gb Eb", move),
  define("mov", "8B", "Gv Ev", move),
  define("mov", "A0", "Ab Ob", move),
  define("mov", "A1", "Av Ov", move),
  define("mov", "A2", "Ob Ab", move),
  define("mov", "A3", "Ov Av", move),
  define("mov", "B0", "Zb Ib", move),
  define("mov", "B8", "Zv Iv", move),
  define("mov", "C6 /0", "Eb Ib", move),
  define("mov", "C7 /0", "Ev Iz", move),
  define("movnti", "NP 0F C3", "My Gy", move),
  define("movzx", "0F B6", "Gv Eb", moveZeroExtended),
  define("movzx", "0F B7", "Gv Ew", moveZeroExtended),
  define("movsx", "0F BE", "Gv Eb", moveSignExtended),
  define("movsx", "0F BF", "Gv Ew", moveSignExtended),
  define("movsxd", "63 o64", "Gv Ez", moveSignExtended),
  define("cbw/cwde/cdqe", "98", "", (c) =>
    moveSignExtended(c, c.register(RAX, c.size), c.register(RAX, c.size / 2)),
  ),
  define("cwd/cdq/cqo", "99", "", (c) =>
    c.register(RDX, c.size).write(shrS(signed(c.size, c.register(RAX, c.size).read()), 8 * c.size - 1)),
  ),
  define("lea", "8D", "Gv M", (c, target) => target.write(c.effectiveAddress())),
  define("xlatb", "D7", "", (c) => {
    const al = c.register(RAX, 1);
    al.write(c.memory(1, c.inSegment(c.narrow(add(c.b.get(rbx), extendU(al.read()))))).read());
  }),
  define("nop", "90", "", () => {}),
  define("xchg", "90", "Zv Av", exchange),
  define("xchg", "86 lock", "Eb Gb", exchange),
  define("xchg", "87 lock", "Ev Gv", exchange),
  define("xadd", "0F C0 lock", "Eb Gb", exchangeAndAdd),
  define("xadd", "0F C1 lock", "Ev Gv", exchangeAndAdd),
  define("cmpxchg", "0F B0 lock", "Eb Gb", compareAndExchange),
  define("cmpxchg", "0F B1 lock", "Ev Gv", compareAndExchange),
  define("cmpxchg8b/cmpxchg16b", "0F C7 /1 lock", "M", compareAndExchangePair),
  ...conditionNames.flatMap(conditionalForms),
];
