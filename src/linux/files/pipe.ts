import type { MemoryBudget } from "../../../memory/budget.js";
import { fail } from "../basics/errno.js";
import {
  type FileHandle,
  PERMISSION_BITS,
  POLLERR,
  POLLHUP,
  POLLIN,
  POLLOUT,
  S_IFIFO,
  type FileStatus,
} from "./file-system.js";
import { WaitQueue } from "./wait-queue.js";

const DEFAULT_CAPACITY = 65536;
/** A write of up to this many bytes is never split. */
export const PIPE_BUF = 4096;

/** The buffer of a pipe or a FIFO, which any number of ends read and write. */
export class Pipe {
  private readonly waitQueue = new WaitQueue();
  readers = 0;
  writers = 0;
  /** How many there have ever been: one that came and went still ends the wait in `open`. */
  private readonly arrivals = { readers: 0, writers: 0 };
  capacity = DEFAULT_CAPACITY;
  /** It grows with what is in it, as most pipes hold little or nothing. */
  private buffer = new Uint8Array(0);
  private start = 0;
  private end = 0;

  constructor(
    private readonly budget: MemoryBudget | undefined,
    private readonly onUnused?: () => void,
  ) {}

  get room(): number {
    return this.capacity - (this.end - this.start);
  }

  resize(capacity: number): void {
    if (this.end - this.start > capacity) fail("EBUSY");
    this.capacity = capacity;
    this.waitQueue.announce(POLLOUT);
  }

  /** What `read` would give. */
  peek(length: number): Uint8Array | undefined {
    if (this.start === this.end && this.writers > 0) return undefined;
    return this.buffer.subarray(this.start, Math.min(this.end, this.start + length));
  }

  /** `file` gives what belongs to the name of a FIFO. */
  open(
    reads: boolean,
    writes: boolean,
    file: Pick<FileHandle, "label" | "change" | "close"> & { status(): FileStatus },
  ): FileHandle {
    this.count(reads, writes, 1);
    if (reads) this.arrivals.readers++;
    if (writes) this.arrivals.writers++;
    const other = reads ? "writers" : "readers";
    const [wasConnected, arrivedBefore] = [this[other] > 0, this.arrivals[other]];
    // A FIFO has not hung up until it has had a writer.
    const writersBefore = this.writers > 0 ? -1 : this.arrivals.writers;
    const forReader = (): number =>
      (this.end > this.start ? POLLIN : 0) |
      (this.writers === 0 && this.arrivals.writers > writersBefore ? POLLHUP : 0);
    const forWriter = (): number => (this.room >= PIPE_BUF ? POLLOUT : 0) | (this.readers > 0 ? 0 : POLLERR);
    return {
      label: file.label,
      status: () => {
        const status = file.status();
        return { ...status, mode: S_IFIFO | (status.mode & PERMISSION_BITS) };
      },
      change: file.change,
      seekable: false,
      pipe: this,
      isConnected: () => wasConnected || this.arrivals[other] > arrivedBefore,
      wait: this.waitQueue.wait,
      edges: this.waitQueue.edges,
      available: () => this.end - this.start,
      ready: () => (reads ? forReader() : 0) | (writes ? forWriter() : 0),
      read: (length) => this.read(length),
      write: (bytes) => this.write(bytes),
      close: () => {
        this.count(reads, writes, -1);
        if (this.readers + this.writers === 0) this.dispose();
        file.close?.();
      },
    };
  }

  private count(reads: boolean, writes: boolean, change: number): void {
    if (reads) this.readers += change;
    if (writes) this.writers += change;
    this.waitQueue.announce(this.readers > 0 && this.writers > 0 ? 0 : POLLIN | POLLOUT);
  }

  read(length: number): Uint8Array | undefined {
    const wasFull = this.room < PIPE_BUF;
    const bytes = this.peek(length);
    this.start += bytes?.length ?? 0;
    if (bytes?.length) this.waitQueue.announce(wasFull ? POLLOUT : 0);
    return bytes;
  }

  private write(bytes: Uint8Array): number | undefined {
    if (this.readers === 0) fail("EPIPE");
    if (this.room < (bytes.length <= PIPE_BUF ? bytes.length : 1)) return undefined;
    const taken = bytes.subarray(0, this.room);
    if (this.end + taken.length > this.buffer.length) this.makeRoom(taken.length);
    this.buffer.set(taken, this.end);
    this.end += taken.length;
    this.waitQueue.announce(POLLIN);
    return taken.length;
  }

  private makeRoom(more: number): void {
    const { buffer, start, end } = this;
    const needed = end - start + more;
    // Twice as much makes the copies rare.
    const size = Math.min(2 * needed + PIPE_BUF, this.capacity);
    if (needed <= buffer.length && size <= 2 * buffer.length) {
      buffer.copyWithin(0, start, end);
    } else {
      if (this.budget?.hold(size - buffer.length) === false) fail("ENOMEM");
      this.buffer = new Uint8Array(size);
      this.buffer.set(buffer.subarray(start, end));
    }
    [this.start, this.end] = [0, end - start];
  }

  private dispose(): void {
    this.budget?.letGo(this.buffer.length);
    this.buffer = new Uint8Array(0);
    this.start = this.end = 0;
    this.onUnused?.();
  }
}
