import { fail } from "../basics/errno.js";
import type { RandomSource } from "../basics/random.js";
import {
  type FileSystem,
  type FileHandle,
  inodeFor,
  plainStatus,
  S_IFCHR,
  type FileStatus,
} from "../files/file-system.js";
import { type GeneratedEntries, type GeneratedFile, GeneratedFileSystem } from "../files/generated.js";
import { terminalStatus } from "../streams/terminal.js";

function device(major: number, minor: number, open: () => Omit<FileHandle, "status">): GeneratedFile {
  const status = (): FileStatus =>
    plainStatus(S_IFCHR | 0o666, inodeFor(`${major}:${minor}`), { rdev: BigInt((major << 8) | minor) });
  return { status, open: () => ({ ...open(), status }) };
}

/** One of the devices with major number 1, which take any write unless `write` says otherwise. */
function memoryDevice(minor: number, read: FileHandle["read"], write?: FileHandle["write"]): GeneratedFile {
  return device(1, minor, () => ({ seekable: true, read, write: write ?? ((bytes) => bytes.length) }));
}

export const ZERO_DEVICE = BigInt((1 << 8) | 5);

/** `/dev/tty` alone. The host's own could not tell of the guest's jobs and settings. */
export function terminalDevice(terminal: FileHandle): FileSystem {
  return new GeneratedFileSystem(
    "/dev/tty",
    device(5, 0, () => terminal),
    "devtmpfs",
  );
}

export function deviceFileSystem(random: RandomSource, terminal: FileHandle | undefined): FileSystem {
  const zeros = (length: number): Uint8Array => new Uint8Array(length);
  return new GeneratedFileSystem(
    "/dev",
    () => ({
      null: memoryDevice(3, () => zeros(0)),
      zero: memoryDevice(5, zeros),
      full: memoryDevice(7, zeros, () => fail("ENOSPC")),
      random: memoryDevice(8, random),
      urandom: memoryDevice(9, random),
      tty: device(5, 0, () => terminal ?? fail("ENXIO")),
      pts: {
        children: (): GeneratedEntries =>
          terminal ? { 0: { status: terminalStatus, open: () => terminal } } : {},
      },
      fd: { target: "/proc/self/fd" },
      stdin: { target: "/proc/self/fd/0" },
      stdout: { target: "/proc/self/fd/1" },
      stderr: { target: "/proc/self/fd/2" },
    }),
    "devtmpfs",
  );
}
