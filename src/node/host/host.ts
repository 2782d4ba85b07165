// All that differs between the operating systems that Node runs on. The rest of elfhost treats its host as a Unix.
import type fs from "node:fs";
import type { FileStatus } from "../../linux/files/file-system.js";

/** A path as `node:fs` takes it. */
export type NativePath = string | Buffer;

/** Inside elfhost a host's path has POSIX form, and a byte that is not UTF-8 survives in it (see `decodeText`). */
export interface HostPaths {
  /** From a path or a name as the user types it, or as `node:fs` gives it. */
  toPosix(native: string): string;
  toNative(path: string): NativePath;
  /** Where the trees that `toPosix` has met lie: `/`, and on Windows the other drives. */
  roots(): readonly string[];
}

/** The operations on files that have Linux's meaning only with some help. They throw as `node:fs` does. */
export interface HostFiles {
  /** The type, permissions and owner of a file, as a guest should see them. */
  attributes(stats: fs.BigIntStats): Pick<FileStatus, "mode" | "user" | "group">;
  /** The names in a folder, as `toPosix` would give them. */
  list(folder: string): string[];
  /** `flags` are those of `node:fs`. */
  open(path: string, flags: number, permissions: number): number;
  makeFolder(path: string, permissions: number): void;
  checkAccess(path: string, wanted: number): void;
  makeSymbolicLink(path: string, target: string): void;
  link(from: string, to: string): void;
  rename(from: string, to: string): void;
  remove(path: string): void;
  /** These take a path, which is not followed, or a descriptor. */
  setPermissions(file: string | number, permissions: number): void;
  setOwner(file: string | number, user: number, group: number): void;
  setTimes(file: string | number, accessed: string, modified: string): void;
  sync(descriptor: number): void;
}

export interface HostStreams {
  /** Up to `length` bytes of standard input, and none at its end. It throws `EAGAIN`, or gives undefined, to wait. */
  readInput(length: number): Uint8Array | undefined;
  /** How many bytes it took. */
  writeOutput(descriptor: 1 | 2, bytes: Uint8Array): number;
  /** Where a descriptor stands in a regular file. What the host does not tell is undefined. */
  stateOf(descriptor: number): { position?: number; appends?: boolean };
  /** The descriptor of the terminal's keys, which does not block. */
  openKeyboard?(): number;
}

export interface Host {
  readonly paths: HostPaths;
  readonly files: HostFiles;
  readonly streams: HostStreams;
  /** Whether its own libraries are a Linux system's, which a guest of its architecture can use. */
  readonly isLinux: boolean;
  /** Whether its `/dev` holds what a guest expects there. */
  readonly hasDevices: boolean;
  /** This process's variables, in the form that a guest expects. */
  variables(): Record<string, string>;
  /** `words` are the last of this process's arguments. Gives them with the bytes that Node has mangled. */
  recoverArguments(words: readonly string[]): readonly string[];
  /** Gives the mask for new files, and leaves applying it to the caller. */
  takeUmask(): number;
  /** How many files this process may have open. */
  openFileLimit(): number;
}

export const USUAL_PATH = "/usr/local/bin:/usr/bin:/bin";

/** What Node puts in place of a byte that is not UTF-8. */
export const isMangled = (text: string): boolean => text.includes("\ufffd");

/** An error as `node:fs` throws it. */
export function hostError(code: string): Error {
  return Object.assign(new Error(code), { code, errno: -1 });
}
