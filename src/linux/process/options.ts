// The seam between a Linux process and whoever creates it.
import type { Phrase } from "../../../base/phrase.js";
import type { Fault } from "../../../cpu/fault.js";
import type { Exit } from "./exit.js";
import type { Handle } from "../files/file-system.js";
import type { Mount } from "../files/virtual.js";
import type { KernelObserver } from "./observer.js";
import type { SignalName } from "../signals/numbers.js";
import type { Thread } from "./thread.js";

/**
 * Takes the guest's output. A promise asks the guest to wait; it may keep `bytes`. A `SystemError` that it
 * throws, such as `EPIPE`, reaches the guest.
 */
export interface OutputStream {
  readonly isTerminal: boolean;
  write(bytes: Uint8Array): void | Promise<void>;
  /** Set if the output is a regular file, which the guest then writes and seeks in directly. */
  readonly file?: RedirectedFile;
}

/** A standard stream that is a regular file. */
export interface RedirectedFile {
  readonly handle: Handle;
  readonly position: number;
  readonly appends?: boolean;
  /** Hears where the guest was when it closed the file. */
  leaveAt?(position: number): void;
}

/** An exit is the end, undefined lets the guest go on, and a promise makes it wait. */
export type Outcome = Exit | undefined | Promise<Exit | undefined>;

/** Answers when a process's CPU stops, and passes on to Linux what is not its own. An exit ends the process. */
export interface ProcessRuntime {
  /** The process that it was made for. */
  readonly linux?: object;
  systemCall(): Exit | undefined;
  fault(fault: Fault): Exit | undefined;
}

/** What the loader tells the kernel about a program that is in memory. */
export interface ProgramImage {
  readonly entry: number;
  /** The guest address of the program headers, their count and the size of one. */
  readonly programHeaders: { readonly address: number; readonly count: number; readonly entrySize: number };
  /** The end of the highest segment, where the heap may begin. */
  readonly end: number;
  /** Whether `PT_GNU_STACK` asks for it. */
  readonly executableStack: boolean;
  /** The load bias of the program's interpreter, and where the run begins in place of `entry`. */
  readonly interpreter?: { readonly base: number; readonly entry: number };
}

/** Gives the guest its input, and never more than it asks for. */
export interface InputStream {
  readonly isTerminal: boolean;
  /** Up to `length` bytes, none at the end, or undefined if there are none yet. */
  read(length: number): Uint8Array | undefined;
  /** Settles when another `read` is worth trying. */
  wait(): Promise<void>;
  /** Set if the input is a regular file, which the guest then reads, seeks in and maps directly. */
  readonly file?: RedirectedFile;
}

/** The terminal behind those streams that are one. */
export interface TerminalControl {
  size(): { rows: number; columns: number } | undefined;
  /** In raw mode input arrives key by key, with no echo. */
  setRaw(raw: boolean): void;
  /** Its keys, for when only an output stream is the terminal. */
  readonly keyboard?: InputStream;
}

export interface Identity {
  readonly processId: number;
  readonly parentId: number;
  readonly userId: number;
  readonly groupId: number;
}

/** A guest has only what is handed to it here. */
export interface LinuxOptions {
  /** The guest's `argv`, its own name first. */
  readonly arguments?: readonly string[];
  readonly environment?: Readonly<Record<string, string>>;
  /** Where the guest sees its program. */
  readonly executablePath?: string;
  /** Where the guest sees the ROM folders. */
  readonly libraryFolders?: readonly string[];
  readonly stdin?: InputStream;
  readonly stdout?: OutputStream;
  readonly stderr?: OutputStream;
  readonly terminal?: TerminalControl;
  /** Called when the run begins, with a way to signal the guest. What it returns is called when the run ends. */
  readonly forwardSignals?: (send: (signal: SignalName) => void) => () => void;
  /** The guest's files. Of two mounts at one path, the later holds. `/proc` is there unless one replaces it. */
  readonly mounts?: readonly Mount[];
  /** Where to mount empty file systems in memory, such as `/tmp`. One of `mounts` at the same path holds. */
  readonly scratchFolders?: readonly string[];
  /** How many bytes each of them can hold. */
  readonly scratchCapacity?: number;
  /** Leaves `/dev` to `mounts`, in place of the few harmless devices that are there by default. */
  readonly mountsHaveDevices?: boolean;
  readonly workingDirectory?: string;
  readonly umask?: number;
  /** Fills an array with secure random bytes. Default: Web Crypto. */
  readonly entropy?: (into: Uint8Array) => void;
  /** A virtual clock and seeded randomness. */
  readonly deterministic?: boolean;
  readonly identity?: Identity;
  /** Hears of what the user should know and the guest survives, such as a system call that is missing. */
  readonly notice?: (message: Phrase) => void;
  readonly observer?: KernelObserver;
  /** Sees each system call before Linux does, and says whether it has served it. */
  readonly hostCall?: (thread: Thread) => boolean;
}

export const defaultIdentity: Identity = { processId: 1000, parentId: 1, userId: 1000, groupId: 1000 };
