// The streams that the host hands to a guest.
import type { FileHandle } from "../files/file-system.js";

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
  readonly handle: FileHandle;
  readonly position: number;
  readonly appends?: boolean;
  /** Hears where the guest was when it closed the file. */
  leaveAt?(position: number): void;
}

/** The terminal behind those streams that are one. */
export interface TerminalControl {
  size(): { rows: number; columns: number } | undefined;
  /** In raw mode input arrives key by key, with no echo. */
  setRaw(raw: boolean): void;
  /** Its keys, for when only an output stream is the terminal. */
  readonly keyboard?: InputStream;
}

export interface StandardStreams {
  readonly stdin?: InputStream;
  readonly stdout?: OutputStream;
  readonly stderr?: OutputStream;
  readonly terminal?: TerminalControl;
}
