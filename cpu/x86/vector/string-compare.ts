import type { Value } from "../../ir/block.js";
import {
  and,
  clz,
  ctz,
  eqz,
  i32,
  leU,
  ltS,
  ltU,
  ne,
  not,
  op,
  or,
  select,
  shl,
  shrS,
  sub,
  xor,
} from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { REX } from "../fields.js";
import { setFlags } from "../flags.js";
import type { LiftContext } from "../lift-context.js";
import { resize, sized } from "../sized.js";
import { RAX, RCX, RDX, xmm } from "../slots.js";
import { permute, replace, type VectorShape, times, VECTOR_SIZE, vectorOf, widthOf, zeros } from "./lanes.js";
import { readVector } from "./operands.js";

// The string comparisons of SSE4.2. The immediate is known when an instruction is lifted, so each becomes only the
// few operations that its mode needs. Sets of elements are i32, with a bit for each.

/** The fields of the immediate. Bits 2 and 3 choose one of `aggregations`. */
const WORDS = 0x01;
const SIGNED = 0x02;
const NEGATE = 0x10;
const NEGATE_ONLY_VALID = 0x20;
/** The last index in place of the first, or a mask of elements in place of one of bits. */
const OTHER_OUTPUT = 0x40;

interface Mode {
  readonly shape: VectorShape;
  /** The elements in a vector. */
  readonly count: number;
  readonly imm8: number;
}

interface Text {
  readonly elements: Value;
  /** At most the mode's `count`. */
  readonly length: Value;
  /** The elements before that length. */
  readonly valid: Value;
}

/** The elements of `text` that match. Bits beyond the mode's `count` may be anything. */
type Aggregation = (mode: Mode, pattern: Text, text: Text) => Value;

function where({ shape }: Mode, comparison: string, a: Value, b: Value): Value {
  return op(`${shape}.bitmask`, op(`${shape}.${comparison}`, a, b));
}

function repeated({ shape }: Mode, vector: Value, index: number): Value {
  return permute(shape, vector, () => index);
}

/** All ones in each valid element. */
function validLanes({ shape }: Mode, { length }: Text): Value {
  const positions = vectorOf(shape, (lane) => lane);
  return op(`${shape}.lt_s`, positions, op(`${shape}.splat`, length));
}

function inAny({ shape }: Mode, matches: Value[]): Value {
  return op(
    `${shape}.bitmask`,
    matches.reduce((all, one) => op("v128.or", all, one)),
  );
}

const equalAny: Aggregation = (mode, pattern, text) => {
  const { shape, count } = mode;
  // Copies of the first element stand in for the invalid ones.
  const first = repeated(mode, pattern.elements, 0);
  const set = op("v128.bitselect", pattern.elements, first, validLanes(mode, pattern));
  const rotations = times(count, (by) => permute(shape, set, (lane) => (lane + by) % count));
  const found = inAny(
    mode,
    rotations.map((rotated) => op(`${shape}.eq`, rotated, text.elements)),
  );
  return select(pattern.length, and(found, text.valid), 0);
};

const ranges: Aggregation = (mode, pattern, text) => {
  const sign = mode.imm8 & SIGNED ? "s" : "u";
  const valid = validLanes(mode, pattern);
  const compare = (verb: string, bound: number): Value =>
    op(`${mode.shape}.${verb}_${sign}`, text.elements, repeated(mode, pattern.elements, bound));
  const inRange = (pair: number): Value => {
    const between = op("v128.and", compare("ge", 2 * pair), compare("le", 2 * pair + 1));
    return op("v128.and", between, repeated(mode, valid, 2 * pair + 1));
  };
  return and(inAny(mode, times(mode.count / 2, inRange)), text.valid);
};

/** Two invalid elements are equal. */
const equalEach: Aggregation = (mode, pattern, text) => {
  const equal = where(mode, "eq", pattern.elements, text.elements);
  return or(and(equal, and(pattern.valid, text.valid)), not(or(pattern.valid, text.valid)));
};

/** Where the pattern starts. What of it lies beyond the end of the vector counts as matching. */
const equalOrdered: Aggregation = (mode, pattern, text) =>
  times(mode.count, (index) => {
    const equal = and(where(mode, "eq", repeated(mode, pattern.elements, index), text.elements), text.valid);
    return select(leU(pattern.length, index), -1, shrS(or(equal, -1 << mode.count), index));
  }).reduce((all, one) => and(all, one));

const aggregations: readonly Aggregation[] = [equalAny, ranges, equalEach, equalOrdered];

/** Finds the length and the valid elements of a vector. `register` is where an explicit length would be. */
type Measure = (c: LiftContext, mode: Mode, elements: Value, register: number) => Text;

function textOf(elements: Value, length: Value): Text {
  return { elements, length, valid: sub(shl(i32(1), length), 1) };
}

const implicit: Measure = (_, mode, elements) =>
  textOf(elements, ctz(or(where(mode, "eq", elements, zeros()), 1 << mode.count)));

const explicit: Measure = (c, { count }, elements, register) => {
  const size = c.instruction.rex & REX.W ? 8 : 4;
  const given = c.register(register, size).read();
  const magnitude = select(ltS(given, 0), sub(sized(size, 0), given), given);
  return textOf(elements, select(ltU(magnitude, count), resize(4, magnitude), count));
};

type Output = (c: LiftContext, mode: Mode, result: Value) => void;

const asIndex: Output = (c, { count, imm8 }, result) => {
  const index = imm8 & OTHER_OUTPUT ? xor(clz(result), 31) : ctz(result);
  c.register(RCX, 4).write(select(eqz(result), count, index));
};

const asMask: Output = ({ b }, { shape, imm8 }, result) => {
  const bits = replace("i32x4", zeros(), 0, result);
  if (!(imm8 & OTHER_OUTPUT)) return b.set(xmm[0], bits);
  const own = vectorOf(shape, (lane) => 1 << (lane & 7));
  const spread = permute(shape, bits, (lane) => lane >> 3);
  b.set(xmm[0], op(`${shape}.eq`, op("v128.and", spread, own), own));
};

function compareStrings(measure: Measure, output: Output): X86Semantics {
  return (c, first, second, { imm8 }) => {
    const { b } = c;
    const shape = imm8 & WORDS ? "i16x8" : "i8x16";
    const count = VECTOR_SIZE / widthOf[shape];
    const mode: Mode = { shape, count, imm8 };
    const pattern = measure(c, mode, readVector(b, first), RAX);
    const text = measure(c, mode, readVector(b, second), RDX);
    const matches = aggregations[(imm8 >> 2) & 3](mode, pattern, text);
    const negated = imm8 & NEGATE_ONLY_VALID ? text.valid : -1;
    const result = and(xor(matches, imm8 & NEGATE ? negated : 0), (1 << count) - 1);
    output(c, mode, result);
    setFlags(b, {
      CF: ne(result, 0),
      ZF: ltU(text.length, count),
      SF: ltU(pattern.length, count),
      OF: ne(and(result, 1), 0),
    });
  };
}

export const stringCompareInstructions = (): X86Definition[] => [
  define("pcmpestrm/pcmpestrm64", "66 0F 3A 60", "Vx Wu Ib", compareStrings(explicit, asMask)),
  define("pcmpestri/pcmpestri64", "66 0F 3A 61", "Vx Wu Ib", compareStrings(explicit, asIndex)),
  define("pcmpistrm", "66 0F 3A 62", "Vx Wu Ib", compareStrings(implicit, asMask)),
  define("pcmpistri", "66 0F 3A 63", "Vx Wu Ib", compareStrings(implicit, asIndex)),
];
