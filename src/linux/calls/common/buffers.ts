import { type Access, MemoryFault } from "../../../../memory/fault.js";
import { type ErrorName, fail } from "../../basics/errno.js";
import { asLong } from "../../basics/structure.js";
import type { Thread } from "../../process/thread.js";

const MAX_TRANSFER = 0x7ffff000;
const IOV_MAX = 1024;

interface Segment {
  readonly base: number;
  readonly length: number;
}

/** The guest's buffers for one call, as one sequence of bytes. */
export class IoVector {
  readonly length: number;

  constructor(
    private readonly thread: Thread,
    private readonly segments: readonly Segment[],
  ) {
    const { addressLimit } = thread.process.abi;
    if (segments.some(({ base, length }) => length > 0 && base + length > addressLimit)) fail("EFAULT");
    this.length = Math.min(
      segments.reduce((sum, { length }) => sum + length, 0),
      MAX_TRANSFER,
    );
  }

  /** How much of a range comes before the first bad address. */
  reachable(offset: number, length: number, access: Access): number {
    let size = 0;
    for (const piece of this.pieces(offset, length)) {
      try {
        this.thread.memory.check(piece.base, piece.length, access);
        size += piece.length;
      } catch (error) {
        if (!(error instanceof MemoryFault)) throw error;
        return size + Number(error.address) - piece.base;
      }
    }
    return size;
  }

  gather(offset: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length);
    let done = 0;
    for (const piece of this.pieces(offset, length)) {
      this.thread.memory.readInto(piece.base, bytes.subarray(done, (done += piece.length)));
    }
    return bytes;
  }

  scatter(offset: number, bytes: Uint8Array): void {
    let done = 0;
    for (const piece of this.pieces(offset, bytes.length)) {
      this.thread.memory.write(piece.base, bytes.subarray(done, (done += piece.length)));
    }
  }

  private pieces(offset: number, length: number): Segment[] {
    const pieces: Segment[] = [];
    for (const segment of this.segments) {
      const size = Math.min(segment.length - offset, length);
      if (size > 0) {
        pieces.push({ base: segment.base + offset, length: size });
        length -= size;
      }
      offset = Math.max(0, offset - segment.length);
    }
    return pieces;
  }
}

export function single(thread: Thread, base: number, length: number): IoVector {
  return new IoVector(thread, [{ base, length }]);
}

export function vector(
  thread: Thread,
  address: number,
  count: number,
  tooMany: ErrorName = "EINVAL",
): IoVector {
  if (count < 0 || count > IOV_MAX) fail(tooMany);
  const { iovec } = thread.structures;
  const segments = Array.from({ length: count }, (_, index) => {
    const { base, length } = thread.load(iovec, address + index * iovec.size);
    if (asLong(thread.wordBytes, length) < 0n) fail("EINVAL");
    return { base: Number(base), length: Number(length) };
  });
  return new IoVector(thread, segments);
}
