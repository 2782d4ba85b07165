// What `signalfd` opens.
import { fail } from "../basics/errno.js";
import { fixedStructure } from "../basics/structure.js";
import { anonymousStatus, type FileHandle, POLLIN } from "../files/file-system.js";
import type { Kernel } from "../process/kernel.js";
import type { SignalSet } from "../signals/numbers.js";

/** `struct signalfd_siginfo`, which is the same on every architecture. */
// prettier-ignore
const record = fixedStructure<string>({
  signal: "u32", error: "i32", code: "i32", processId: "u32", userId: "u32", descriptor: 4, timer: "u32", band: 4,
  overrun: "u32", trap: 4, status: "i32", integer: "i32", value: "u64", userTime: "u64", systemTime: 8,
  address: "u64", rest: 48,
});

/** It shows the signals of whichever thread reads it, also after a fork. */
export class SignalFile implements FileHandle {
  readonly seekable = false;
  readonly label = "anon_inode:[signalfd]";
  readonly status = anonymousStatus;

  constructor(
    private readonly kernel: Pick<Kernel, "current">,
    public wanted: SignalSet,
  ) {}

  read(length: number): Uint8Array | undefined {
    const { signals } = this.kernel.current.thread;
    if (length < record.size) fail("EINVAL");
    if (!this.ready()) return undefined;
    const bytes = new Uint8Array(length);
    let filled = 0;
    for (
      let info;
      filled + record.size <= length && (info = signals.take(this.wanted));
      filled += record.size
    )
      bytes.set(record.encode({ ...info, bytes: undefined, integer: info.value }), filled);
    return bytes.subarray(0, filled);
  }

  write(): never {
    return fail("EINVAL");
  }

  ready(): number {
    return this.kernel.current.thread.signals.allPending & this.wanted ? POLLIN : 0;
  }

  wait(): Promise<void> {
    const { signals } = this.kernel.current;
    signals.hasFile = true;
    return signals.arrivals.wait();
  }

  edges(events: number): number {
    return this.kernel.current.signals.arrivals.edges(events);
  }
}
