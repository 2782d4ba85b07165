import { DISPOSE } from "../guest/core.js";
import { ProcessGuest } from "../guest/process.js";
import type { Library, Snapshot } from "../types.js";
import type { LibraryCore } from "./core.js";

/** What users see of a `LibraryCore`. */
export class OpenLibrary extends ProcessGuest implements Library {
  readonly #core: LibraryCore;

  constructor(core: LibraryCore) {
    super(core);
    this.#core = core;
  }

  snapshot(): Snapshot {
    return this.#core.snapshot();
  }

  restore(snapshot: Snapshot): void {
    this.#core.restore(snapshot);
  }

  dispose(): void {
    this.#core.dispose();
  }

  [DISPOSE](): void {
    this.dispose();
  }
}
