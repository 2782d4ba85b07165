/** Every kind of error, with the exit status that the command line gives it. */
const exitStatuses = {
  LIMIT_REACHED: 124,
  USAGE: 125,
  NOT_IMPLEMENTED: 125,
  UNSUPPORTED_HOST: 125,
  REGION_CONFLICT: 125,
  LINKER_AREA_FULL: 125,
  CONSTRUCTORS_PENDING: 125,
  DEADLOCK: 125,
  ABORTED: 125,
  DISPOSED: 125,
  BAD_ADDRESS: 125,
  GUEST_FAULT: 125,
  GUEST_EXITED: 125,
  NOT_ELF: 126,
  UNSUPPORTED_ELF: 126,
  DAMAGED_ELF: 126,
  FILE_UNREADABLE: 126,
  FILE_NOT_FOUND: 127,
  ROM_DENIED: 127,
  LIBRARY_NOT_FOUND: 127,
  SYMBOL_NOT_FOUND: 127,
  VERSION_NOT_FOUND: 127,
} as const;

export type ErrorCode = keyof typeof exitStatuses;

/** One line under the message, such as `["searched", "./, /lib"]` or `["hint", "pass --rom DIR"]`. */
export type Detail = readonly [label: string, text: string];

/** `address` and `access` are those of a refused memory access. */
export interface GuestFault {
  readonly kind:
    | "unmapped"
    | "protected"
    | "illegal-instruction"
    | "breakpoint"
    | "misaligned"
    | "protection"
    | "divide-error"
    | "floating-point"
    | "system-call";
  readonly pc: bigint;
  readonly address?: bigint;
  readonly access?: "read" | "write" | "execute";
}

/** Says what went wrong and where. Whoever puts a name from a file or a guest in it escapes that name. */
export class ElfhostError extends Error {
  override readonly name = "ElfhostError";
  /** Of a `GUEST_FAULT` that an instruction raised. */
  declare readonly fault?: GuestFault;
  /** Of a Linux guest that has exited or was killed in a call: as in the result of a run. */
  declare readonly status?: number;
  declare readonly signal?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly details: readonly Detail[] = [],
  ) {
    super(message);
  }

  get exitStatus(): number {
    return exitStatuses[this.code];
  }
}
