import { Trap } from "../../fault.js";
import type { Value } from "../../ir/block.js";
import {
  add,
  and,
  divS,
  divU,
  eq,
  gtU,
  i64,
  ltU,
  mul,
  ne,
  or,
  select,
  shl,
  shrS,
  shrU,
  sub,
  wrap,
} from "../../ir/expressions.js";
import { divWideU, mulHighS, mulHighU, mulOverflows } from "../../ir/wide.js";
import { argument, defineHelper } from "../../ir/helper.js";
import { RESULT } from "../../layout.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { setFlagsOfResult } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import type { X86Operand } from "../operand.js";
import { resize, signed64, unsigned64 } from "../sized.js";
import { RAX, RDX } from "../slots.js";

/** The two halves of a double-width value: ah and al, or rdx and rax. */
function halves(c: LiftContext, size: number): [high: X86Operand, low: X86Operand] {
  return [size === 1 ? c.ah : c.register(RDX, size), c.register(RAX, size)];
}

/** Sets the flags, and returns both halves of the product. */
function multiply(
  c: LiftContext,
  size: number,
  isSigned: boolean,
  a: Value,
  b: Value,
): [high: Value, low: Value] {
  const widen = isSigned ? signed64 : unsigned64;
  const low = mul(a, b);
  let high: Value;
  let overflow: Value;
  if (size === 8) {
    high = isSigned ? mulHighS(a, b) : mulHighU(a, b);
    overflow = isSigned ? mulOverflows(a, b) : ne(high, 0);
  } else {
    const product = mul(widen(size, a), widen(size, b));
    high = shrU(product, 8 * size);
    overflow = ne(product, widen(size, low));
  }
  setFlagsOfResult(c.b, size, low, { CF: overflow, OF: overflow });
  return [high, low];
}

function widening(isSigned: boolean): X86Semantics {
  return (c, source) => {
    const [high, low] = halves(c, source.size);
    const product = multiply(c, source.size, isSigned, low.read(), source.read());
    high.write(product[0]);
    low.write(product[1]);
  };
}

const truncating: X86Semantics = (c, target, source, factor = target) =>
  target.write(multiply(c, target.size, true, source.read(), factor.read())[1]);

/** The quotient of a 128-bit value, or the error for any size. Its arguments are i64, extended from their size. */
const divideSlowly = defineHelper({
  name: "divide",
  result: "i64",
  run({ state }) {
    const [high, low, divisor, bits, isSigned] = [0, 1, 2, 3, 4].map((n) =>
      state.getBigUint64(argument(n), true),
    );
    const cast = isSigned ? BigInt.asIntN : BigInt.asUintN;
    if (divisor === 0n) throw new Trap("divide-error", "division by zero");
    const quotient = cast(128, (high << 64n) | low) / cast(64, divisor);
    if (cast(Number(bits), quotient) !== quotient)
      throw new Trap("divide-error", "the quotient does not fit its register");
    state.setBigUint64(RESULT, quotient, true);
  },
});

/** The flags are undefined, and stay as they are. */
function divide(isSigned: boolean): X86Semantics {
  return (c, source) => {
    const { size } = source;
    const widen = isSigned ? signed64 : unsigned64;
    const [highHalf, lowHalf] = halves(c, size);
    const divisor = widen(size, source.read());
    let high = widen(size, highHalf.read());
    let low = unsigned64(size, lowHalf.read());
    const extension = (): Value => (isSigned ? shrS(low, 63) : i64(0));
    if (size < 8) {
      low = or(shl(high, 8 * size), low);
      high = extension();
    }
    // WebAssembly traps on 0, and on -1 with the lowest dividend.
    const isSafe = isSigned
      ? or(gtU(add(divisor, 1), 1), and(eq(divisor, -1), ne(low, 1n << 63n)))
      : ne(divisor, 0);
    const safeDivisor = select(isSafe, divisor, 1);
    // Most divisions have nothing in their upper half. Those of big numbers show themselves by being slow.
    const isWide = size === 8 && !isSigned && c.b.isSlow;
    const quotient = isWide ? divWideU(high, low, safeDivisor) : (isSigned ? divS : divU)(low, safeDivisor);
    let fits: Value;
    if (isWide) fits = ltU(high, divisor);
    else if (size === 8) fits = eq(high, extension());
    else fits = isSigned ? eq(quotient, signed64(size, wrap(quotient))) : ltU(quotient, 2 ** (8 * size));
    const parameters = [high, low, divisor, i64(8 * size), i64(Number(isSigned))];
    const result = c.b.fastOr(and(isSafe, fits), quotient, divideSlowly, ...parameters);
    highHalf.write(resize(size, sub(low, mul(result, divisor))));
    lowHalf.write(result);
  };
}

const group3: readonly [string, X86Semantics][] = [
  ["mul", widening(false)],
  ["imul", widening(true)],
  ["div", divide(false)],
  ["idiv", divide(true)],
];

export const multiplyInstructions = (): X86Definition[] => [
  ...group3.flatMap(([name, semantics], n) => [
    define(name, `F6 /${4 + n}`, "Eb", semantics),
    define(name, `F7 /${4 + n}`, "Ev", semantics),
  ]),
  define("imul", "0F AF", "Gv Ev", truncating),
  define("imul", "69", "Gv Ev Iz", truncating),
  define("imul", "6B", "Gv Ev Ib", truncating),
];
