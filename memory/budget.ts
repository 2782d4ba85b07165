import { ElfhostError } from "../base/errors.js";
import { phrase, term } from "../base/phrase.js";
import type { PageFrame } from "./dataspace.js";
import { PAGE_SIZE } from "./page.js";

/** One process can fill its window, and the tables for so many pages fit Node's default heap. */
export const DEFAULT_MAX_BYTES = 4 * 2 ** 30;
/** The part of the limit that files and buffers leave free, so that a guest can still handle their refusal. */
const RESERVE = 1 / 16;

/** Keeps frames alive, whether or not a page shows them. */
export interface FrameKeeper {
  frameTables(): Iterable<ReadonlyMap<number, PageFrame>>;
}

export function countUnshown(tables: Iterable<ReadonlyMap<number, PageFrame>>): number {
  let count = 0;
  for (const frames of new Set(tables))
    for (const { users } of frames.values()) if (users.length === 0) count++;
  return count;
}

/** How much memory one run may take: the pages of its address spaces, and what its kernel holds for them. */
export class MemoryBudget {
  readonly maxBytes: number;
  /** Whether the user has set the limit. */
  readonly isChosen: boolean;
  /** A page that two address spaces share counts twice. */
  pages = 0;
  /**
   * Frames that have outlived their page, as after a move or in shared memory. Only the garbage collector sees them go,
   * so this may be too high. It is counted afresh before anything is refused.
   */
  unshown = 0;
  readonly keepers = new Set<FrameKeeper>();
  /** In files and buffers. */
  heldBytes = 0;

  constructor(maxBytes?: number) {
    this.maxBytes = maxBytes ?? DEFAULT_MAX_BYTES;
    this.isChosen = Number.isFinite(maxBytes);
  }

  get room(): number {
    return this.maxBytes - (this.pages + this.unshown) * PAGE_SIZE - this.heldBytes;
  }

  /** Throws unless there is room for so many more pages. */
  require(pages: number): void {
    if (this.hasRoom(pages * PAGE_SIZE)) return;
    throw new ElfhostError(
      "LIMIT_REACHED",
      `the guest needs more than its ${this.maxBytes} bytes of memory`,
      [["hint", phrase`raise ${term("maxMemory")}`]],
    );
  }

  /** Counts the bytes of a file or a buffer until `letGo`, or returns false. */
  hold(bytes: number): boolean {
    if (!this.hasRoom(bytes + this.maxBytes * RESERVE)) return false;
    this.heldBytes += bytes;
    return true;
  }

  letGo(bytes: number): void {
    this.heldBytes -= bytes;
  }

  private hasRoom(bytes: number): boolean {
    if (this.room < bytes && this.unshown > 0)
      this.unshown = countUnshown([...this.keepers].flatMap((keeper) => [...keeper.frameTables()]));
    return this.room >= bytes;
  }
}
