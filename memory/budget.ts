import { ElfhostError } from "../base/errors.js";
import { PAGE_SIZE } from "./page.js";

/** How much memory the address spaces of one run may touch between them. */
export class MemoryBudget {
  /** A page that two address spaces share counts twice. */
  pages = 0;

  constructor(readonly maxBytes = Infinity) {}

  get room(): number {
    return this.maxBytes - this.pages * PAGE_SIZE;
  }

  /** Throws unless there is room for so many more pages. */
  require(pages: number): void {
    if (this.room >= pages * PAGE_SIZE) return;
    throw new ElfhostError(
      "LIMIT_REACHED",
      `the guest needs more than its ${this.maxBytes} bytes of memory`,
      [["hint", "raise --max-memory"]],
    );
  }
}
