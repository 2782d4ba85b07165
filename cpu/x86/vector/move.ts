import { and, op } from "../../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { rdi } from "../slots.js";
import { defineBoth, defineMmx, singleAndDouble } from "./forms.js";
import { permute, replace, type VectorShape, vectorOf, widthOf, zeros } from "./lanes.js";
import { leaveMmx } from "../x87/mmx.js";
import { readLane, readVector, writeLane, writeVector } from "./operands.js";

const move: X86Semantics = ({ b }, target, source) => writeVector(b, target, readVector(b, source));

/** Leaves the target's other lanes alone. */
function moveLane(shape: VectorShape, to: number, from: number): X86Semantics {
  return ({ b }, target, source) => writeLane(b, target, shape, readLane(b, source, shape, from), to);
}

/** Clears the target's other lanes. */
function moveAndClear(shape: VectorShape): X86Semantics {
  return ({ b }, target, source) =>
    writeVector(b, target, replace(shape, zeros(), 0, readLane(b, source, shape)));
}

/** From memory it clears the rest of the register, and from a register it does not. */
function moveScalar(shape: VectorShape): X86Semantics {
  return (c, target, source) =>
    (source.kind === "memory" ? moveAndClear(shape) : moveLane(shape, 0, 0))(c, target, source);
}

const integerShape = (size: number): VectorShape => (size === 8 ? "i64x2" : "i32x4");
const fromInteger: X86Semantics = (c, target, source) =>
  moveAndClear(integerShape(source.size))(c, target, source);
const toInteger: X86Semantics = (c, target, source) =>
  moveLane(integerShape(target.size), 0, 0)(c, target, source);

/** The immediate names the lane, modulo their number. */
function insertLane(shape: VectorShape): X86Semantics {
  return (c, target, source, { imm8 }) =>
    moveLane(shape, imm8 % (target.size / widthOf[shape]), 0)(c, target, source);
}

function extractLane(shape: VectorShape): X86Semantics {
  return (c, target, source, { imm8 }) =>
    moveLane(shape, 0, imm8 % (source.size / widthOf[shape]))(c, target, source);
}

/** The immediate holds the lanes to clear in its low four bits, then the target's lane, then the source's. */
const insertSingle: X86Semantics = ({ b }, target, source, { imm8 }) => {
  const inserted = replace(
    "f32x4",
    readVector(b, target),
    (imm8 >> 4) & 3,
    readLane(b, source, "f32x4", imm8 >> 6),
  );
  const kept = vectorOf("i32x4", (lane) => ((imm8 >> lane) & 1 ? 0 : -1));
  writeVector(b, target, imm8 & 15 ? op("v128.and", inserted, kept) : inserted);
};

function duplicate(shape: VectorShape, from: (lane: number) => number): X86Semantics {
  return ({ b }, target, source) => writeVector(b, target, permute(shape, readVector(b, source), from));
}

function signMask(shape: VectorShape): X86Semantics {
  return ({ b }, target, source) => {
    const signs = op(`${shape}.bitmask`, readVector(b, source));
    target.write(source.kind === "mmx" ? and(signs, 0xff) : signs);
  };
}

/** The manual lets a byte that is not chosen fault too. No other thread can run between the load and the store. */
const storeChosenBytes: X86Semantics = (c, source, mask) => {
  const { b } = c;
  const target = c.memory(source.size, c.inSegment(c.narrow(b.get(rdi))));
  const chosen = op("i8x16.lt_s", readVector(b, mask), zeros());
  writeVector(b, target, op("v128.bitselect", readVector(b, source), readVector(b, target), chosen));
};

export const moveInstructions = (): X86Definition[] => [
  ...singleAndDouble("movu", "0F 10", "Vx Wu", move),
  ...singleAndDouble("movu", "0F 11", "Wu Vx", move),
  ...singleAndDouble("mova", "0F 28", "Vx Wx", move),
  ...singleAndDouble("mova", "0F 29", "Wx Vx", move),
  ...singleAndDouble("movnt", "0F 2B", "Mx Vx", move),
  define("movdqa", "66 0F 6F", "Vx Wx", move),
  define("movdqa", "66 0F 7F", "Wx Vx", move),
  define("movdqu", "F3 0F 6F", "Vx Wu", move),
  define("movdqu", "F3 0F 7F", "Wu Vx", move),
  define("lddqu", "F2 0F F0", "Vx Mu", move),
  define("movntdq", "66 0F E7", "Mx Vx", move),
  define("movntdqa", "66 0F 38 2A", "Vx Mx", move),
  define("maskmovdqu", "66 0F F7", "Vx Ux", storeChosenBytes),

  define("movss", "F3 0F 10", "Vx Wd", moveScalar("f32x4")),
  define("movss", "F3 0F 11", "Wd Vx", moveScalar("f32x4")),
  define("movsd", "F2 0F 10", "Vx Wq", moveScalar("f64x2")),
  define("movsd", "F2 0F 11", "Wq Vx", moveScalar("f64x2")),
  define("movq", "F3 0F 7E", "Vx Wq", moveAndClear("f64x2")),
  define("movq", "66 0F D6", "Wq Vx", moveAndClear("f64x2")),
  ...defineBoth("movd/movq", "0F 6E", "Pq Ey", fromInteger),
  ...defineBoth("movd/movq", "0F 7E", "Ey Pq", toInteger),

  ...singleAndDouble("movl", "0F 12", "Vx Mq", moveLane("f64x2", 0, 0)),
  ...singleAndDouble("movl", "0F 13", "Mq Vx", moveLane("f64x2", 0, 0)),
  ...singleAndDouble("movh", "0F 16", "Vx Mq", moveLane("f64x2", 1, 0)),
  ...singleAndDouble("movh", "0F 17", "Mq Vx", moveLane("f64x2", 0, 1)),
  define("movhlps", "NP 0F 12", "Vx Ux", moveLane("f64x2", 0, 1)),
  define("movlhps", "NP 0F 16", "Vx Ux", moveLane("f64x2", 1, 0)),
  define(
    "movsldup",
    "F3 0F 12",
    "Vx Wx",
    duplicate("f32x4", (lane) => lane & 2),
  ),
  define(
    "movshdup",
    "F3 0F 16",
    "Vx Wx",
    duplicate("f32x4", (lane) => lane | 1),
  ),
  define("movddup", "F2 0F 12", "Vx Wq", ({ b }, target, source) =>
    writeVector(b, target, op("f64x2.splat", readLane(b, source, "f64x2"))),
  ),

  // A general register is named whole, where memory is as large as the lane.
  define("pinsrb", "66 0F 3A 20", "Vx Rd Ib", insertLane("i8x16")),
  define("pinsrb", "66 0F 3A 20", "Vx Mb Ib", insertLane("i8x16")),
  ...defineBoth("pinsrw", "0F C4", "Pq Rd Ib", insertLane("i16x8")),
  ...defineBoth("pinsrw", "0F C4", "Pq Mw Ib", insertLane("i16x8")),
  define("pinsrd/pinsrq", "66 0F 3A 22", "Vx Ey Ib", (c, target, source, lane) =>
    insertLane(integerShape(source.size))(c, target, source, lane),
  ),
  define("insertps", "66 0F 3A 21", "Vx Wd Ib", insertSingle),
  define("pextrb", "66 0F 3A 14", "Rd Vx Ib", extractLane("i8x16")),
  define("pextrb", "66 0F 3A 14", "Mb Vx Ib", extractLane("i8x16")),
  ...defineBoth("pextrw", "0F C5", "Gd Nq Ib", extractLane("i16x8")),
  define("pextrw", "66 0F 3A 15", "Rd Vx Ib", extractLane("i16x8")),
  define("pextrw", "66 0F 3A 15", "Mw Vx Ib", extractLane("i16x8")),
  define("pextrd/pextrq", "66 0F 3A 16", "Ey Vx Ib", (c, target, source, lane) =>
    extractLane(integerShape(target.size))(c, target, source, lane),
  ),
  define("extractps", "66 0F 3A 17", "Ed Vx Ib", extractLane("i32x4")),

  define("movmskps", "NP 0F 50", "Gd Ux", signMask("i32x4")),
  define("movmskpd", "66 0F 50", "Gd Ux", signMask("i64x2")),
  ...defineBoth("pmovmskb", "0F D7", "Gd Nq", signMask("i8x16")),

  defineMmx("movq", "NP 0F 6F", "Pq Qq", move),
  defineMmx("movq", "NP 0F 7F", "Qq Pq", move),
  defineMmx("movntq", "NP 0F E7", "Mq Pq", move),
  defineMmx("maskmovq", "NP 0F F7", "Pq Nq", storeChosenBytes),
  defineMmx("movq2dq", "F3 0F D6", "Vx Nq", moveAndClear("i64x2")),
  defineMmx("movdq2q", "F2 0F D6", "Pq Ux", move),
  define("emms", "NP 0F 77", "", ({ b }) => leaveMmx(b)),
];
