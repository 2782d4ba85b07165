import fs from "node:fs";
import {
  type AttributeChanges,
  type FileHandle,
  PERMISSION_BITS,
  POLLOUT,
  S_IFIFO,
  type FileStatus,
} from "../linux/files/file-system.js";
import { lookingAhead } from "../linux/streams/standard-streams.js";
import { readDescriptor, Retries } from "./descriptors.js";
import { forGuest } from "./host-errors.js";
import { host } from "./host/index.js";
import { noteClosed } from "./open-files.js";

/** A guest may not leave a program behind that runs with the user's rights. */
export const SET_ID_BITS = 0o6000;

/** Node cannot make a FIFO. An empty file stands for one that a guest has made, and is listed here by `identityOf`. */
export const standInFifos = new Set<string>();

export const identityOf = ({ dev, ino }: fs.BigIntStats): string => `${dev}:${ino}`;

export function modeOf(stats: fs.BigIntStats): number {
  const { mode } = host.files.attributes(stats);
  return standInFifos.size > 0 && standInFifos.has(identityOf(stats))
    ? S_IFIFO | (mode & PERMISSION_BITS)
    : mode;
}

export function statusOf(stats: fs.BigIntStats): FileStatus {
  return {
    device: stats.dev,
    inode: stats.ino,
    ...host.files.attributes(stats),
    mode: modeOf(stats),
    links: Number(stats.nlink),
    rdev: stats.rdev,
    size: Number(stats.size),
    blocks: Number(stats.blocks),
    accessed: stats.atimeNs,
    modified: stats.mtimeNs,
    changed: stats.ctimeNs,
  };
}

/**
 * Node takes a negative number for "now", and a numeric string as it is. It makes a double of that and rounds down,
 * in older releases to a microsecond. So this is the nearest double that is not below the time's microsecond.
 */
function seconds(nanoseconds: bigint): string {
  const microseconds = nanoseconds / 1000n;
  const nearest = Number(microseconds) / 1e6;
  const fraction = Math.trunc((nearest - Math.trunc(nearest)) * 1e9);
  const isBelow = fraction < Number(microseconds % 1_000_000n) * 1000;
  return String(isBelow ? nearest + Math.abs(nearest) * Number.EPSILON : nearest);
}

/** `file` is a path or a descriptor. */
export function applyChanges(file: string | number, changes: AttributeChanges, status: FileStatus): void {
  const { files } = host;
  const { permissions, user, group, accessed, modified } = changes;
  if (permissions !== undefined) files.setPermissions(file, permissions & ~SET_ID_BITS);
  if (user !== undefined || group !== undefined) files.setOwner(file, user ?? -1, group ?? -1);
  if (accessed !== undefined || modified !== undefined) {
    files.setTimes(file, seconds(accessed ?? status.accessed), seconds(modified ?? status.modified));
  }
}

/** A FIFO that has had no writer yet reads as if at its end. That is no end to the guest. */
function streamReading(
  read: (length: number) => Uint8Array | undefined,
  { reads, writes, isFifo }: Record<"reads" | "writes" | "isFifo", boolean>,
): Partial<FileHandle> {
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
export function hostHandle(descriptor: number, reads = true, writes = false): FileHandle {
  const stats = fs.fstatSync(descriptor);
  const seekable = stats.isFile() || stats.isBlockDevice();
  const retries = new Retries();
  const status = (): FileStatus => forGuest(() => statusOf(fs.fstatSync(descriptor, { bigint: true })));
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
    change: (changes) => forGuest(() => applyChanges(descriptor, changes, status())),
    sync: () => forGuest(() => host.files.sync(descriptor)),
    close() {
      noteClosed();
      forGuest(() => fs.closeSync(descriptor));
    },
  };
}
