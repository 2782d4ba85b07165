import { fail } from "../basics/errno.js";
import type { FileHandle } from "./file-system.js";
import { FileLocks } from "./locks.js";
import type { Pipe } from "./pipe.js";
import { SharedPages } from "./shared-pages.js";

export const SEAL = { SEAL: 0x1, SHRINK: 0x2, GROW: 0x4, WRITE: 0x8, FUTURE_WRITE: 0x10 } as const;

/** What all who have one file open share, by whichever name and mount they came. */
export class FileNode {
  /** POSIX and open file description locks. */
  readonly recordLocks = new FileLocks();
  /** Those of `flock`, which never conflict with the others. */
  readonly wholeFileLocks = new FileLocks();
  readonly pages = new SharedPages();
  /** A FIFO's buffer. */
  pipe: Pipe | undefined;
  /** Only a memfd has any. */
  seals: number | undefined;
  /** A size that the file is known to have reached. It saves asking the host at each first touch of a mapped page. */
  knownSize = 0;
  /** The files behind the shared mappings that may write, one entry for each. */
  readonly writers: FileHandle[] = [];
  private users = 0;

  constructor(private readonly onUnused?: () => void) {}

  retain(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) this.onUnused?.();
  }

  isSealed(seals: number): boolean {
    return ((this.seals ?? 0) & seals) !== 0;
  }

  /** Brings the file up to date with its mappings. */
  writeBack(start = 0, end = Infinity): void {
    if (this.writers.length > 0) this.pages.writeBack(this.writers[0], start, end);
  }

  /** A regular file's handle, made to agree with the mappings and to obey the seals. */
  guard(plain: FileHandle): FileHandle {
    const { pages } = this;
    const { read, write, truncate } = plain;
    return {
      ...plain,
      plain,
      read:
        read &&
        ((length, position): Uint8Array | undefined => {
          const bytes = read(length, position);
          if (bytes !== undefined) pages.overlay(bytes, position);
          return bytes;
        }),
      write:
        write &&
        ((bytes, position): ReturnType<typeof write> => {
          if (this.isSealed(SEAL.WRITE | SEAL.FUTURE_WRITE)) fail("EPERM");
          if (this.isSealed(SEAL.GROW) && position + bytes.length > plain.status().size) fail("EPERM");
          const count = write(bytes, position);
          if (typeof count === "number" && pages.frames.size > 0)
            pages.update(bytes.subarray(0, count), position);
          return count;
        }),
      truncate:
        truncate &&
        ((size): void => {
          const before = plain.status().size;
          if (size !== before && this.isSealed(size < before ? SEAL.SHRINK : SEAL.GROW)) fail("EPERM");
          truncate(size);
          this.knownSize = size;
          pages.cut(Math.min(before, size));
        }),
      sync: (): void => {
        this.writeBack();
        plain.sync?.();
      },
    };
  }
}
