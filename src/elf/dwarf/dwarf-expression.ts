// The part of DWARF 5 section 2.5 that call frames use: for a PLT, a realigned stack and hand-written assembly.
import type { DwarfCursor } from "./sections.js";

// prettier-ignore
const OP = {
  deref: 0x06, const1u: 0x08, const8s: 0x0f, constu: 0x10, consts: 0x11, dup: 0x12, drop: 0x13,
  and: 0x1a, minus: 0x1c, mul: 0x1e, or: 0x21, plus: 0x22, plus_uconst: 0x23, shl: 0x24,
  shr: 0x25, xor: 0x27, eq: 0x29, ge: 0x2a, gt: 0x2b, le: 0x2c, lt: 0x2d,
  ne: 0x2e, lit0: 0x30, breg0: 0x70,
};
/** Of literals, and of registers. */
const COUNT = 32;

const binary: Partial<Record<number, (a: bigint, b: bigint) => bigint | boolean>> = {
  [OP.and]: (a, b) => a & b,
  [OP.minus]: (a, b) => a - b,
  [OP.mul]: (a, b) => a * b,
  [OP.or]: (a, b) => a | b,
  [OP.plus]: (a, b) => a + b,
  [OP.shl]: (a, b) => a << BigInt.asUintN(6, b),
  [OP.shr]: (a, b) => BigInt.asUintN(64, a) >> BigInt.asUintN(6, b),
  [OP.xor]: (a, b) => a ^ b,
  [OP.eq]: (a, b) => a === b,
  [OP.ge]: (a, b) => a >= b,
  [OP.gt]: (a, b) => a > b,
  [OP.le]: (a, b) => a <= b,
  [OP.lt]: (a, b) => a < b,
  [OP.ne]: (a, b) => a !== b,
};

/** Throws a `RangeError` for what it cannot work out. */
export function evaluate(
  expression: DwarfCursor,
  stack: bigint[],
  registers: readonly (bigint | undefined)[],
  load: (address: bigint) => bigint | undefined,
): bigint {
  const known = <T>(value: T | undefined): T => {
    if (value === undefined) throw new RangeError("a DWARF expression has no value");
    return value;
  };
  const pop = (): bigint => known(stack.pop());
  for (const code = expression.part(expression.at); code.at < code.end;) {
    const op = code.byte();
    if (op >= OP.lit0 && op < OP.lit0 + COUNT) stack.push(BigInt(op - OP.lit0));
    else if (op >= OP.breg0 && op < OP.breg0 + COUNT)
      stack.push(known(registers[op - OP.breg0]) + BigInt(code.leb(true)));
    else if (op >= OP.const1u && op <= OP.const8s)
      stack.push(BigInt(code.fixed(2 ** ((op - OP.const1u) >> 1), op % 2 === 1)));
    else if (op === OP.constu || op === OP.consts) stack.push(BigInt(code.leb(op === OP.consts)));
    else if (op === OP.deref) stack.push(known(load(pop())));
    else if (op === OP.plus_uconst) stack.push(pop() + BigInt(code.leb()));
    else if (op === OP.dup) stack.push(known(stack.at(-1)));
    else if (op === OP.drop) pop();
    else {
      const [b, a] = [pop(), pop()];
      stack.push(BigInt.asIntN(64, BigInt(known(binary[op])(a, b))));
    }
  }
  return BigInt.asUintN(64, pop());
}
