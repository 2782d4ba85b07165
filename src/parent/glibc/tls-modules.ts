import type { TlsLayout, TlsModule } from "../../linker/tls.js";
import type { Shim } from "../shim/image.js";
import type { LoaderMemory } from "../shim/loader-memory.js";

/** `Tls_module` and `Placement` in roms/glibc/host.h. */
const RECORD_WORDS = 8;
const PLACEMENT = { unused: 0, undecided: 1, dynamic: 2, inStaticBlock: 3, newInStaticBlock: 4 } as const;
const FIRST_CAPACITY = 32;

/** Keeps the shim's table of TLS modules in step with the linker's. */
export class TlsModules {
  private table = 0;
  private capacity = 0;
  private generation = 0;
  /** Of all ids so far: a thread may still hold a block of a module that is gone. */
  private highest = 0;
  /** What the table says, by module id. */
  private readonly shown = new Map<number, { module: TlsModule; offset?: number; generation: number }>();

  constructor(
    private readonly layout: TlsLayout,
    private readonly memory: LoaderMemory,
    private readonly shim: Shim,
  ) {
    this.write(PLACEMENT.inStaticBlock, 0);
  }

  /** Tells the linker which modules a thread has allocated a block for. */
  noteAllocations(): void {
    for (const [id, { module }] of this.shown)
      module.isDynamic =
        this.memory.load(this.table + id * RECORD_WORDS * this.memory.wordBytes) === PLACEMENT.dynamic;
  }

  /** Shows the guest what has changed. */
  publish(): void {
    this.write(PLACEMENT.newInStaticBlock, this.generation + 1);
  }

  private write(staticPlacement: number, nextGeneration: number): void {
    const { memory, shown } = this;
    const { modules } = this.layout;
    const highest = (this.highest = Math.max(this.highest, ...modules.keys()));
    if (highest >= this.capacity) this.grow(Math.max(FIRST_CAPACITY, 2 * highest));
    for (let id = 1; id <= highest; id++) {
      const [module, before] = [modules.get(id), shown.get(id)];
      if (module === before?.module && module?.offset === before?.offset) continue;
      const generation =
        before && module === before.module ? before.generation : (this.generation = nextGeneration);
      const record = this.table + id * RECORD_WORDS * this.memory.wordBytes;
      if (module === undefined) {
        shown.delete(id);
        memory.storeAll(record, [PLACEMENT.unused, generation]);
        continue;
      }
      const { object, segment, alignment, firstByte, offset } = module;
      shown.set(id, { module, offset, generation });
      memory.storeAll(record, [
        offset === undefined ? PLACEMENT.undecided : staticPlacement,
        generation,
        object.bias + segment.address,
        segment.fileSize,
        segment.memorySize,
        alignment,
        firstByte,
        offset ?? 0,
      ]);
    }
    this.shim.share({
      tls_generation: this.generation,
      tls_modules: this.table,
      highest_tls_module: highest,
    });
  }

  /** A thread may be in the middle of reading the old table, so that is never freed. */
  private grow(capacity: number): void {
    const { space } = this.memory;
    const table = this.memory.allocate(capacity * RECORD_WORDS * this.memory.wordBytes);
    space.write(table, space.read(this.table, this.capacity * RECORD_WORDS * this.memory.wordBytes));
    this.table = table;
    this.capacity = capacity;
  }
}
