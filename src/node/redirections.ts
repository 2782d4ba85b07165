// Standard streams that are regular files. The host's position in them is shared with the commands before and after,
// and Node has no `lseek`: only reading and writing in order move it.
import fs from "node:fs";
import { fail, orNothing } from "../linux/basics/errno.js";
import { type FileHandle } from "../linux/files/file-system.js";
import type { RedirectedFile } from "../linux/streams/host-streams.js";
import { readDescriptor } from "./descriptors.js";
import { forGuest } from "./host-errors.js";
import { hostHandle, identityOf } from "./host-file.js";
import { host } from "./host/index.js";

const CHUNK = 2 ** 20;
/** How much that the guest has skipped is read or written, just to move the host's position. */
const LONGEST_SKIP = 64 * CHUNK;

/** The host's position moves only at the end, as a program may give back what it has read too much. */
export function redirectedInput(descriptor: number): RedirectedFile | undefined {
  if (!fs.fstatSync(descriptor).isFile()) return undefined;
  const start = host.streams.stateOf(descriptor).position;
  if (start === undefined) return undefined;
  let total = 0;
  const handle: FileHandle = {
    seekable: true,
    label: `file:[${descriptor}]`,
    status: hostHandle(descriptor).status,
    read(length, position) {
      const bytes = forGuest(() => readDescriptor(descriptor, length, position));
      total += bytes.length;
      return bytes;
    },
  };
  const skip = (length: number): void => {
    while (length > 0) length -= readDescriptor(descriptor, Math.min(length, CHUNK), null).length || length;
  };
  return {
    handle,
    position: start,
    leaveAt(position) {
      if (position - start <= total + LONGEST_SKIP) orNothing(() => forGuest(() => skip(position - start)));
    },
  };
}

/** By file, position and mode: two descriptors that agree in these are taken for duplicates. */
const outputs = new Map<string, RedirectedFile>();

export function redirectedOutput(descriptor: number): RedirectedFile | undefined {
  const stats = fs.fstatSync(descriptor, { bigint: true });
  if (!stats.isFile()) return undefined;
  // Where the host does not tell `>` from `>>`, only an empty file is safe to take for the first.
  const { position, appends = stats.size === 0n ? false : undefined } = host.streams.stateOf(descriptor);
  if (position === undefined || appends === undefined) return undefined;
  const key = `${identityOf(stats)} ${position} ${appends}`;
  const file = outputs.get(key) ?? { position, appends, handle: outputHandle(descriptor, position, appends) };
  outputs.set(key, file);
  return file;
}

/** A write that follows the last one goes to the host's position, so it overwrites nothing of other writers. */
function outputHandle(descriptor: number, next: number, appends: boolean): FileHandle {
  const { status, truncate, sync } = hostHandle(descriptor);
  const writeInOrder = (bytes: Uint8Array): number => {
    const count = fs.writeSync(descriptor, bytes);
    next += count;
    return count;
  };
  const write = (bytes: Uint8Array, position: number): number => {
    if (appends || position === next) return writeInOrder(bytes);
    next = host.streams.stateOf(descriptor).position ?? next;
    const gap = position - next;
    if (gap > 0 && gap <= LONGEST_SKIP && next >= status().size) writeInOrder(new Uint8Array(gap));
    if (position === next) return writeInOrder(bytes);
    const length = position < next ? Math.min(bytes.length, next - position) : bytes.length;
    return fs.writeSync(descriptor, bytes, 0, length, position);
  };
  return {
    seekable: true,
    label: `file:[${descriptor}]`,
    status,
    sync,
    write: (bytes, position) => forGuest(() => write(bytes, position)),
    // `>>` hands over the end of a file, and not what is in it.
    truncate: appends ? (): never => fail("EPERM") : truncate,
  };
}
