import { inApiWords, type Phrase, settingIn } from "./phrase.js";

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

/** One line under the message, such as `["searched", "./, /lib"]` or `["hint", "copy or build it again"]`. */
export type Detail = readonly [label: string, text: string];

/** @internal One whose text may name a setting. */
export type PhrasedDetail = readonly [label: string, text: Phrase];

/** @internal */
export interface ErrorPhrases {
  readonly message: Phrase;
  readonly details: readonly PhrasedDetail[];
}

/** What each error was made of. It is kept apart from the errors, which reach users. */
const phrases = new WeakMap<ElfhostError, ErrorPhrases>();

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

const isPlain = (detail: PhrasedDetail): detail is Detail => typeof detail[1] === "string";

/** Says what went wrong and where. Whoever puts a name from a file or a guest in it escapes that name. */
export class ElfhostError extends Error {
  readonly code: ErrorCode;
  readonly details: readonly Detail[];
  override readonly name = "ElfhostError";
  /** The option that it concerns, such as `maxMemory`. Where several would help, the first that it names. */
  declare readonly setting?: string;
  /** Of a `GUEST_FAULT` that an instruction raised. */
  declare readonly fault?: GuestFault;
  /** Of a Linux guest that has exited or was killed in a call: as in the result of a run. */
  declare readonly status?: number;
  declare readonly signal?: string;

  constructor(code: ErrorCode, message: string, details?: readonly Detail[]);
  /** @internal */
  constructor(code: ErrorCode, message: Phrase, details?: readonly PhrasedDetail[]);
  constructor(code: ErrorCode, message: Phrase, details: readonly PhrasedDetail[] = []) {
    super(inApiWords(message));
    this.code = code;
    this.details = details.every(isPlain)
      ? details
      : details.map(([label, text]) => [label, inApiWords(text)]);
    const setting = settingIn([message, ...details.map(([, text]) => text)]);
    if (setting !== undefined) this.setting = setting;
    phrases.set(this, { message, details });
  }

  get exitStatus(): number {
    return exitStatuses[this.code];
  }
}

/** @internal The texts with their terms, for another front end's words, or to make another error of. */
export function phrasesOf(error: ElfhostError): ErrorPhrases {
  return phrases.get(error) ?? error;
}

/** @internal For an error that concerns one of the API's options, and has no term for it. */
export function concerning(setting: string, error: ElfhostError): ElfhostError {
  return Object.assign(error, { setting });
}
