import { type PureOperation, operation } from "../ir/operations.js";
import { formats } from "../ir/types.js";
import { BUCKET_COUNT, BUCKETS } from "../layout.js";

/** A block record: byte offsets of its header, which its bytecode follows. */
export const record = {
  /** u64 */
  pc: 0,
  /** The next record in its bucket, or 0. */
  next: 8,
  /** The table index of its translation. Index 0 is the interpreter. */
  entry: 12,
  /** Runs left until the host is told. */
  countdown: 16,
  instructions: 20,
  id: 24,
  code: 28,
} as const;

export const MAX_BLOCK_INSTRUCTIONS = 64;

/** A site names one instruction of one block. Block ids start at 1, so that no site is 0. */
export function site(blockId: number, index: number): number {
  return blockId * MAX_BLOCK_INSTRUCTIONS + index;
}

/** A pc's bucket is at `BUCKETS + (pc * 4 & BUCKET_MASK)`: neighbouring blocks share cache lines. */
export const BUCKET_MASK = 4 * (BUCKET_COUNT - 1);

/** Takes the low half of a pc. */
export function bucketOf(pc: number): number {
  return BUCKETS + ((pc << 2) & BUCKET_MASK);
}

const formatCount = Object.keys(formats).length;
const fixed = 3 * formatCount;

/** The comparisons that have a branch of their own. */
export const branchComparisons: readonly PureOperation[] = ["i32", "i64"].flatMap((type) =>
  "eq ne lt_s lt_u le_s le_u ge_s ge_u".split(" ").map((verb) => operation(`${type}.${verb}`)),
);

/** The most moves of each kind in one `assign`. */
export const MAX_ASSIGNED = 3;
const ASSIGN_COUNT = 2 * (MAX_ASSIGNED + 1) ** 2;

/**
 * Bytecode is u32 words: an opcode, then the operands listed here. A value's operand is its address: a slot, a
 * temporary or a cell. A guest address in capitals stands in the bytecode itself, as two words.
 */
export const opcodes = {
  /** Plus the format's index: to, from. */
  move: 0,
  /** Plus the format's index: value, base, offset, site. */
  load: formatCount,
  store: 2 * formatCount,
  /** helper index, site. */
  helper: fixed,
  /** condition, distance to the bytecode to go on with. */
  skipIf: fixed + 1,
  /** condition, trap index, site. */
  trapIf: fixed + 2,
  /** target. */
  jump: fixed + 3,
  return: fixed + 4,
  /** target, NEXT. */
  call: fixed + 5,
  /** condition, TAKEN, NEXT. */
  branch: fixed + 6,
  /** NEXT. */
  systemCall: fixed + 7,
  /** target, the low half of the last one, how often in a row it was that. Comes before an indirect jump or call. */
  noteJump: fixed + 8,
  /** TARGET. */
  goTo: fixed + 9,
  /** Plus the index in `branchComparisons`: left, right, TAKEN, NEXT. */
  branchIf: fixed + 10,
  /** See `assignOpcode`. */
  assign: fixed + 10 + branchComparisons.length,
  /** Plus the IR operation's index: result, operands. */
  operation: fixed + 10 + branchComparisons.length + ASSIGN_COUNT,
} as const;

/**
 * Several moves, which read before any of them writes. Each is to, from: up to one of an i32 that stands in the
 * bytecode, then those of 8 bytes, then those that extend 4 bytes with zeros.
 */
export function assignOpcode(constants: number, whole: number, extended: number): number {
  return opcodes.assign + constants + 2 * (whole + (MAX_ASSIGNED + 1) * extended);
}
