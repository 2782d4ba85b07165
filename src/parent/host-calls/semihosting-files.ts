// Semihosting's files and console. A handle is a descriptor of the firmware's process.
import { ElfhostError } from "../../../base/errors.js";
import { type Blocking, PAUSE } from "../../linux/basics/blocking.js";
import { type ByteString, toBytes } from "../../linux/basics/byte-string.js";
import { fail } from "../../linux/basics/errno.js";
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, resolveAt } from "../../linux/calls/common/at.js";
import type { CallResult } from "../../linux/calls/common/call.js";
import { legacyCalls } from "../../linux/calls/files/legacy.js";
import { readChunk, transferCalls } from "../../linux/calls/io/transfer.js";
import {
  type FileHandle,
  isDirectory,
  O_APPEND,
  O_CREAT,
  O_RDONLY,
  O_RDWR,
  O_TRUNC,
  O_WRONLY,
  plainStatus,
  S_IFREG,
} from "../../linux/files/file-system.js";
import { OpenFile } from "../../linux/files/open-file.js";
import { existing } from "../../linux/files/virtual.js";
import type { Thread } from "../../linux/process/thread.js";

/** Those of `fopen`: r, r+, w, w+, a and a+. Each has two numbers, for text and for binary. */
const MODES = [
  O_RDONLY,
  O_RDWR,
  O_WRONLY | O_CREAT | O_TRUNC,
  O_RDWR | O_CREAT | O_TRUNC,
  O_WRONLY | O_CREAT | O_APPEND,
  O_RDWR | O_CREAT | O_APPEND,
].flatMap((flags) => [flags, flags]);
/** Reading the console is standard input, writing it standard output, and appending to it standard error. */
const MODES_PER_STREAM = 4;
const PERMISSIONS = 0o644;

/** The magic, and the bits for SH_EXT_EXIT_EXTENDED and SH_EXT_STDOUT_STDERR. */
const FEATURES = toBytes("SHFB\x03");
const features: FileHandle = {
  seekable: true,
  status: () => ({ ...plainStatus(S_IFREG | 0o444, 0), size: FEATURES.length }),
  read: (length, position) => FEATURES.subarray(position, position + length),
};

/** How much of a string is looked at and written at a time. */
const STRING_CHUNK = 2 ** 16;
/** picolibc takes the end of the input for the character 255, and so may read on for ever. */
const MOST_READS_AT_END = 100;

export function open(thread: Thread, path: ByteString, mode: number): CallResult {
  const { descriptors, kernel } = thread.process;
  const flags = MODES[mode] ?? fail("EINVAL");
  // A handle is never 0.
  const add = (file: OpenFile): number => descriptors.set(descriptors.nextFree(1), file);
  if (path === ":tt") return add(kernel.streams[Math.floor(mode / MODES_PER_STREAM)]);
  if (path === ":semihosting-features")
    return flags === O_RDONLY ? add(new OpenFile(features, flags)) : fail("EACCES");
  return legacyCalls.open.run(thread, path, flags, PERMISSIONS);
}

/** Descriptor 0 stays, as the next file would get its number. */
export function close({ process }: Thread, handle: number): void {
  if (handle !== 0) process.descriptors.close(handle);
}

/** As C's `remove`. */
export function remove(thread: Thread, path: ByteString): CallResult {
  const { status } = existing(resolveAt(thread, AT_FDCWD, path, AT_SYMLINK_NOFOLLOW));
  return legacyCalls[isDirectory(status) ? "rmdir" : "unlink"].run(thread, path);
}

/** Gives the count of the bytes that it has not moved. */
export function* transfer(
  thread: Thread,
  direction: "read" | "write",
  file: OpenFile,
  address: number,
  length: number,
): Blocking {
  if (address + length > thread.process.abi.addressLimit) fail("EFAULT");
  return length - (yield* transferCalls[direction].run(thread, file, address, length) as Blocking);
}

export function* writeString(thread: Thread, address: number): Blocking {
  const output = thread.process.kernel.streams[1];
  for (let at = address; ; at += STRING_CHUNK) {
    const { length } = thread.memory.readCString(at, STRING_CHUNK);
    yield* transfer(thread, "write", output, at, length);
    if (length < STRING_CHUNK) return 0;
    yield PAUSE;
  }
}

/** The specification has no end of the input. Here it is an error, and so -1. */
export function* readCharacter(thread: Thread, state: { readsAtEnd: number }): Blocking {
  const [input] = thread.process.kernel.streams;
  const bytes = yield* readChunk(thread, input, 1, input);
  input.position += bytes.length;
  state.readsAtEnd = bytes.length > 0 ? 0 : state.readsAtEnd + 1;
  if (state.readsAtEnd <= MOST_READS_AT_END) return bytes[0] ?? fail("EIO");
  throw new ElfhostError("DEADLOCK", "the firmware keeps calling SYS_READC, and its input has ended", [
    ["hint", "picolibc's getchar never gives EOF; use read(0, ...), or end the input with a mark"],
  ]);
}
