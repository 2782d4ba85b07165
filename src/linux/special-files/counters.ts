// Files that read as one 64-bit count: eventfd and timerfd.
import type { TimerSetting } from "../basics/clock.js";
import { fail } from "../basics/errno.js";
import { anonymousStatus, type FileHandle, POLLIN, POLLOUT } from "../files/file-system.js";
import { WaitQueue } from "../files/wait-queue.js";

const COUNT_SIZE = 8;
const LARGEST_COUNT = 2n ** 64n - 2n;

function encode(count: bigint): Uint8Array {
  const bytes = new Uint8Array(COUNT_SIZE);
  new DataView(bytes.buffer).setBigUint64(0, count, true);
  return bytes;
}

export function eventCounter(count: bigint, isSemaphore: boolean): FileHandle {
  const waitQueue = new WaitQueue();
  return {
    seekable: false,
    label: "anon_inode:[eventfd]",
    status: anonymousStatus,
    wait: waitQueue.wait,
    edges: waitQueue.edges,
    ready: () => (count > 0n ? POLLIN : 0) | (count < LARGEST_COUNT ? POLLOUT : 0),
    read(length) {
      if (length < COUNT_SIZE) fail("EINVAL");
      if (count === 0n) return undefined;
      const taken = isSemaphore ? 1n : count;
      count -= taken;
      waitQueue.announce(POLLOUT);
      return encode(taken);
    },
    write(bytes) {
      if (bytes.length < COUNT_SIZE) fail("EINVAL");
      const added = new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(0, true);
      if (added > LARGEST_COUNT) fail("EINVAL");
      if (count + added > LARGEST_COUNT) return undefined;
      count += added;
      waitQueue.announce(POLLIN);
      return COUNT_SIZE;
    },
  };
}

/** A timerfd. It works out its expirations from the clock, so it costs nothing while nobody looks. */
export class TimerFile implements FileHandle {
  readonly seekable = false;
  readonly label = "anon_inode:[timerfd]";
  readonly status = anonymousStatus;
  private interval = 0n;
  private readonly waitQueue = new WaitQueue();
  readonly wait = this.waitQueue.wait;
  private next: bigint | undefined;
  private expirations = 0n;

  /** Times are on the `monotonic` clock. The guest gives absolute ones on `ownClock`. */
  constructor(
    private readonly monotonic: () => bigint,
    readonly ownClock: () => bigint,
  ) {}

  get setting(): TimerSetting {
    const now = this.catchUp();
    return { left: this.next === undefined ? 0n : this.next - now, interval: this.interval };
  }

  arm(delay: bigint | undefined, interval: bigint): void {
    this.next = delay === undefined ? undefined : this.monotonic() + delay;
    this.interval = interval;
    this.expirations = 0n;
    this.waitQueue.announce();
  }

  deadline(): bigint | undefined {
    return this.expirations === 0n ? this.next : undefined;
  }

  ready(): number {
    this.catchUp();
    return this.expirations > 0n ? POLLIN : 0;
  }

  edges(): number {
    return this.waitQueue.edges(POLLIN);
  }

  read(length: number): Uint8Array | undefined {
    if (length < COUNT_SIZE) fail("EINVAL");
    if (!this.ready()) return undefined;
    const bytes = encode(this.expirations);
    this.expirations = 0n;
    this.waitQueue.announce();
    return bytes;
  }

  write(): never {
    return fail("EINVAL");
  }

  private catchUp(): bigint {
    const now = this.monotonic();
    if (this.next === undefined || this.next > now) return now;
    const passed = this.interval === 0n ? 1n : 1n + (now - this.next) / this.interval;
    this.expirations += passed;
    this.next = this.interval === 0n ? undefined : this.next + passed * this.interval;
    return now;
  }
}
