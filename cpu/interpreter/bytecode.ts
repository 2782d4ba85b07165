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

export function bucketOf(pc: bigint): number {
  return BUCKETS + ((Number(pc & 0xffff_ffffn) * 4) & BUCKET_MASK);
}

const formatCount = Object.keys(formats).length;
const fixed = 3 * formatCount;

/**
 * Bytecode is u32 words: an opcode, then the operands listed here. A value's operand is its address: a slot, a
 * temporary or a constant.
 */
export const opcodes = {
  /** Plus the format's index: to, from. */
  move: 0,
  /** Plus the format's index: value, base, offset, site. */
  load: formatCount,
  store: 2 * formatCount,
  /** helper index, site. */
  helper: fixed,
  /** condition, address of the bytecode to go on with. */
  skipIf: fixed + 1,
  /** condition, trap index, site. */
  trapIf: fixed + 2,
  /** target. */
  jump: fixed + 3,
  return: fixed + 4,
  /** target, next. */
  call: fixed + 5,
  /** condition, taken, next. */
  branch: fixed + 6,
  /** next. */
  systemCall: fixed + 7,
  /** target. Comes before an indirect jump or call. */
  noteJump: fixed + 8,
  /** Plus the IR operation's index: result, operands. */
  operation: fixed + 9,
} as const;
