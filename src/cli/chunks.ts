// Loads the chunks that `scripts/bundle-command.js` makes of the command, each with the bytecode that the build has
// kept for it. Node's own loaders would compile them at each start, which takes a quarter of a short run.
import fs from "node:fs";
import { createRequire } from "node:module";
import { sep } from "node:path";
import { Script } from "node:vm";
import type * as command from "./main.js";

/** A chunk's text is one such function, which returns its exports. */
type Chunk = (load: (name: string) => unknown, folder: string) => unknown;

/** V8 refuses a cache from another release or other flags, but cannot tell two builds of one release apart. */
const CACHE = `.${process.version}-${process.platform}-${process.arch}.cache`;

/** More than any file needs, and untouched pages cost nothing. */
const SCRATCH_SIZE = 2 ** 22;

export class Chunks {
  private readonly loaded = new Map<string, { readonly script: Script; readonly exports: unknown }>();
  private readonly require: (name: string) => unknown;
  /** All files pass through one buffer: fresh memory costs more than the reading does. */
  private readonly scratch = Buffer.allocUnsafeSlow(SCRATCH_SIZE);

  constructor(private readonly folder: string) {
    this.require = createRequire(folder + sep);
  }

  main(words: readonly string[]): Promise<number> {
    return (this.load("./main.js") as typeof command).main(words);
  }

  /** Keeps the bytecode of every function that has run so far. Only the build does this. */
  saveCaches(): void {
    for (const [name, { script }] of this.loaded) {
      const path = this.pathOf(name) + CACHE;
      // V8 trusts the content, so a run must never see half of it.
      fs.writeFileSync(`${path}.new`, script.createCachedData(), { mode: 0o644 });
      fs.renameSync(`${path}.new`, path);
    }
  }

  private readonly load = (name: string): unknown => {
    if (!name.startsWith("./")) return this.require(name);
    const known = this.loaded.get(name);
    if (known) return known.exports;
    const filename = this.pathOf(name);
    // Chunks are ASCII, which is quickest to read as Latin-1.
    const source = this.read(filename).toString("latin1");
    const script = new Script(source, { filename, cachedData: this.readCache(filename + CACHE) });
    const exports = (script.runInThisContext() as Chunk)(this.load, this.folder);
    this.loaded.set(name, { script, exports });
    return exports;
  };

  private pathOf(name: string): string {
    return `${this.folder}${sep}chunks${sep}${name.slice("./".length)}`;
  }

  private readCache(path: string): Buffer | undefined {
    try {
      return this.read(path);
    } catch {
      return undefined;
    }
  }

  /** The bytes last until the next call. */
  private read(path: string): Buffer {
    const descriptor = fs.openSync(path, "r");
    let length = 0;
    for (let count; (count = fs.readSync(descriptor, this.scratch, length, SCRATCH_SIZE - length, null));)
      length += count;
    fs.closeSync(descriptor);
    if (length === SCRATCH_SIZE) throw new Error(`${path} is too large`);
    return this.scratch.subarray(0, length);
  }
}
