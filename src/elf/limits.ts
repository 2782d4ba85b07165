// What a file may ask of the host. docs/limits.md lists these; each is far above what a real program needs.
import { ElfhostError } from "../../base/errors.js";
import type { ElfFile } from "./file.js";

export const LARGEST_FILE = 16 * 2 ** 30;
/** Of what is read whole, or walked from end to end: symbols, strings, relocations, debug data. */
export const LARGEST_TABLE = 256 * 2 ** 20;
/** As Linux refuses to promise far more memory than a machine has. */
export const LARGEST_SEGMENT = 64 * 2 ** 30;
/** Linux's own, for a program: 64 KiB of headers. */
export const MOST_SEGMENTS = 1170;
export const MOST_DYNAMIC_ENTRIES = 2 ** 16;
export const MOST_CONSTRUCTORS = 2 ** 20;
export const MOST_OBJECTS = 4096;
export const DEEPEST_DEPENDENCY = 1024;
export const MOST_SEARCH_FOLDERS = 1024;
/** Linux's `PATH_MAX`. */
export const LONGEST_PATH = 4096;
export const LONGEST_PATH_LIST = 2 ** 20;
export const LONGEST_VERSION = 1024;

/** Files that are sound, but too large or too many. Unlike a limit of the run's, `dlopen` and `execve` survive it. */
export class FileLimitError extends ElfhostError {
  constructor(message: string) {
    super("LIMIT_REACHED", message, [["hint", "docs/limits.md lists the limits"]]);
  }
}

/**
 * Work on one table that no real file needs much of, such as long hash chains and long names. Each piece is valid, but
 * done once for each relocation it would take quadratic time.
 */
export class WorkLimit {
  private spent = 0;

  /** The default allowance, in bytes or steps, takes about a second. */
  constructor(
    private readonly file: ElfFile,
    private readonly field: string,
    private readonly problem: string,
    private readonly allowance = 2 ** 28,
  ) {}

  spend(amount: number): void {
    if ((this.spent += amount) > this.allowance) throw this.file.excessive(this.field, this.problem);
  }
}
