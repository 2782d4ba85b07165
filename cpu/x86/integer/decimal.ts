// Adjustments for decimal arithmetic, which 64-bit mode has dropped. Flags that the manual leaves undefined follow from
// the result, or are cleared.
import type { Value } from "../../ir/block.js";
import { add, and, divU, gtU, i32, ltU, mul, or, remU, select, shl, sub } from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { flag, setFlagsOfLogic, setFlagsOfResult } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import { RAX } from "../slots.js";

type Step = (a: Value, b: Value) => Value;

const lowDigitOverflows = ({ b }: LiftContext, al: Value): Value => or(gtU(and(al, 0xf), 9), flag(b, "AF"));

/** Two digits in al. */
function adjustPacked(step: Step): X86Semantics {
  return (c) => {
    const al = c.register(RAX, 1);
    const before = al.read();
    const low = lowDigitOverflows(c, before);
    const high = or(gtU(before, 0x99), flag(c.b, "CF"));
    const after = step(before, or(select(low, i32(0x06), 0), select(high, i32(0x60), 0)));
    const borrows = step === sub ? and(low, ltU(before, 6)) : i32(0);
    al.write(after);
    setFlagsOfResult(c.b, 1, after, { CF: or(high, borrows), AF: low });
  };
}

/** One digit in al, which carries into ah. */
function adjustUnpacked(step: Step): X86Semantics {
  return (c) => {
    const ax = c.register(RAX, 2);
    const before = ax.read();
    const carries = lowDigitOverflows(c, before);
    const after = and(step(before, select(carries, i32(0x106), 0)), 0xff0f);
    ax.write(after);
    setFlagsOfResult(c.b, 1, after, { CF: carries, AF: carries });
  };
}

const afterMultiplication: X86Semantics = (c, { imm8: base }) => {
  if (base === 0) return c.b.trap("divide-error", "division by zero");
  const al = c.register(RAX, 1).read();
  const low = remU(al, base);
  c.register(RAX, 2).write(or(shl(divU(al, base), 8), low));
  setFlagsOfLogic(c.b, 1, low);
};

const beforeDivision: X86Semantics = (c, { imm8: base }) => {
  const value = and(add(c.register(RAX, 1).read(), mul(c.ah.read(), base)), 0xff);
  c.register(RAX, 2).write(value);
  setFlagsOfLogic(c.b, 1, value);
};

export const decimalInstructions = (): X86Definition[] => [
  define("daa", "27 i64", "", adjustPacked(add)),
  define("das", "2F i64", "", adjustPacked(sub)),
  define("aaa", "37 i64", "", adjustUnpacked(add)),
  define("aas", "3F i64", "", adjustUnpacked(sub)),
  define("aam", "D4 i64", "Ib", afterMultiplication),
  define("aad", "D5 i64", "Ib", beforeDivision),
  define("salc", "D6 i64", "", (c) => c.register(RAX, 1).write(sub(i32(0), flag(c.b, "CF")))),
];
