// The seam between a Linux process and whoever creates it.

/** Takes the guest's output. A promise asks the guest to wait; it may keep `bytes`. */
export interface OutputStream {
  readonly isTerminal: boolean;
  write(bytes: Uint8Array): void | Promise<void>;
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
}
