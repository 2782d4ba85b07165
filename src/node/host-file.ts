import fs from "node:fs";
import {
  type Changes,
  type Handle,
  PERMISSION_BITS,
  POLLOUT,
  S_IFIFO,
  type Status,
} from "../linux/fs/file-system.js";
import { lookingAhead } from "../linux/fs/streams.js";
import { readDescriptor, Retries } from "./descriptors.js";
import { forGuest } from "./host-errors.js";
import { noteClosed } from "./open-files.js";

/** A guest may not leave a program behind that runs with the user's rights. */
export const SET_ID_BITS = 0o6000;

/** Node cannot make a FIFO. An empty file stands for one that a guest has made, and is listed here by `identityOf`. */
export const standInFifos = new Set<string>();

export const identityOf = ({ dev, ino }: fs.BigIntStats): string => `${dev}:${ino}`;

export function modeOf(stats: fs.BigIntStats): number {
  const mode = Number(stats.mode);
  return standInFifos.size > 0 && standInFifos.has(identityOf(stats))
    ? S_IFIFO | (mode & PERMISSION_BITS)
    : mode;
}

export function statusOf(stats: fs.BigIntStats): Status {
  return {
    device: stats.dev,
    inode: stats.ino,
    mode: modeOf(stats),
    links: Number(stats.nlink),
    user: Number(stats.uid),
    group: Number(stats.gid),
    represents: stats.rdev,
    size: Number(stats.size),
    blocks: Number(stats.blocks),
    accessed: stats.atimeNs,
    modified: stats.mtimeNs,
    changed: stats.ctimeNs,
  };
}

interface Setters {
  permissions(mode: number): void;
  owner(user: number, group: number): void;
  times(accessed: string, modified: string): void;
}

export function applyChanges(changes: Changes, status: Status, set: Setters): void {
  const { permissions, user, group, accessed, modified } = changes;
  // Node takes a negative number for "now", and a numeric string as it is. It keeps microseconds, rounding down.
  const seconds = (time: bigint): string => String((Number(time / 1000n) + 0.5) / 1e6);
  if (permissions !== undefined) set.permissions(permissions & ~SET_ID_BITS);
  if (user !== undefined || group !== undefined) set.owner(user ?? -1, group ?? -1);
  if (accessed !== undefined || modified !== undefined) {
    set.times(seconds(accessed ?? status.accessed), seconds(modified ?? status.modified));
  }
}

/** A FIFO that has had no writer yet reads as if at its end. That is no end to the guest. */
function streamReading(
  read: (length: number) => Uint8Array | undefined,
  { reads, writes, isFifo }: Record<"reads" | "writes" | "isFifo", boolean>,
): Partial<Handle> {
  if (!reads) return { ready: () => POLLOUT };
  let isConnected = !isFifo;
  const input = lookingAhead((length) => {
    const bytes = read(length);
    isConnected ||= bytes?.length !== 0;
    return isConnected ? bytes : undefined;
  });
  return {
    ...input,
    ready: () => input.ready() | (writes ? POLLOUT : 0),
    isConnected: () => isConnected || input.ready() !== 0 || isConnected,
  };
}

/** A file of the host's that is open. */
export function hostHandle(descriptor: number, reads = true, writes = false): Handle {
  const stats = fs.fstatSync(descriptor);
  const seekable = stats.isFile() || stats.isBlockDevice();
  const retries = new Retries();
  const status = (): Status => forGuest(() => statusOf(fs.fstatSync(descriptor, { bigint: true })));
  const read = (length: number, position: number | null = null): Uint8Array | undefined =>
    retries.attempt(() => readDescriptor(descriptor, length, position));
  return {
    seekable,
    status,
    isChangedByHost: true,
    ...(seekable ? { read } : streamReading(read, { reads, writes, isFifo: stats.isFIFO() })),
    write: (bytes, position) =>
      retries.attempt(() => fs.writeSync(descriptor, bytes, 0, bytes.length, seekable ? position : null)),
    wait: seekable ? undefined : (): Promise<void> => retries.wait(),
    truncate: (size) => forGuest(() => fs.ftruncateSync(descriptor, size)),
    change: (changes) =>
      forGuest(() =>
        applyChanges(changes, status(), {
          permissions: (mode) => fs.fchmodSync(descriptor, mode),
          owner: (user, group) => fs.fchownSync(descriptor, user, group),
          times: (accessed, modified) => fs.futimesSync(descriptor, accessed, modified),
        }),
      ),
    sync: () => forGuest(() => fs.fsyncSync(descriptor)),
    close() {
      noteClosed();
      forGuest(() => fs.closeSync(descriptor));
    },
  };
}
