// To musl, all thread-local storage is the stub's one segment, whose image it copies for each new thread. musl never
// unloads a library, so those that are opened later get their blocks from spare room in that segment too.

import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { alignUp, READ, WRITE } from "../../../memory/page.js";
import type { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import type { TlsModule } from "../../linker/tls.js";
import type { Mappings } from "../../linux/address-space/mappings.js";
import type { Thread } from "../../linux/process/thread.js";

const SPARE_KIB = 64;

export function threadPointerOf(thread: Thread): number {
  return Number(thread.inspect((cpu) => cpu.get(cpu.isa.convention.threadPointer)));
}

export class StaticTls {
  readonly image: number;
  readonly size: number;
  readonly alignment: number;
  /** The shim's offsets by module id. */
  table = { address: 0, length: 0 };
  /** Those that came with `dlopen`. */
  readonly opened: LoadedObject[] = [];

  constructor(
    private readonly linker: Linker,
    mappings: Mappings,
  ) {
    const { tls, memory } = linker;
    this.alignment = tls.alignment = alignUp(tls.alignment);
    this.size = tls.size = alignUp(tls.used + SPARE_KIB * 1024, this.alignment);
    this.image = alignUp(mappings.findPlace(this.size + this.alignment), this.alignment);
    memory.map(this.image, this.size, READ | WRITE, "[loader]");
  }

  /** The block's distance from the thread pointer. */
  offsetOf(module: TlsModule): number {
    if (module.offset === undefined) this.linker.tls.makeStatic(module, "required");
    if (module.offset !== undefined && module.id < this.table.length) return module.offset;
    throw new ElfhostError(
      "NOT_IMPLEMENTED",
      `${module.object.file.label}: under musl, the host linker has only ${SPARE_KIB} KiB of TLS for dlopen`,
      [["hint", phrase`pass ${term("guestLinker")}`]],
    );
  }

  /** Gives relocated objects their blocks, in the threads to come and in those that there are. */
  fill(objects: readonly LoadedObject[], threadPointers: readonly number[]): void {
    const { memory, abi } = this.linker;
    const imagePointer = this.image + (abi.tls.blocks === "below" ? this.size : 0);
    for (const module of objects.flatMap(({ tls }) => tls ?? [])) {
      const offset = this.offsetOf(module);
      const bytes = memory.read(module.object.bias + module.segment.address, module.segment.fileSize);
      for (const pointer of [imagePointer, ...threadPointers]) memory.write(pointer + offset, bytes);
      memory.writeUint(this.table.address + module.id * abi.wordBytes, abi.wordBytes, offset);
    }
  }
}
