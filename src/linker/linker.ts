import { hex, printable } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { ElfFile } from "../elf/file.js";
import type { LinkerArea } from "./area.js";
import { findObjects } from "./dependencies.js";
import { dependenciesFirst } from "./init-order.js";
import { asksForImmediateBinding, bindJumpSlot, deferJumpSlots } from "./jump-slots.js";
import { readable } from "./lookup.js";
import type { Machine } from "./machine.js";
import { LoadedObject } from "./object.js";
import { checkBasesAreUsed, place } from "./placement.js";
import { type LinkContext, Relocator } from "./relocate.js";
import { describeArea } from "./report.js";
import { BINARY, type RomService } from "./rom.js";
import type { LinkerSettings } from "./settings.js";
import { checkSupported } from "./unsupported.js";

/** What the parent gives the linker to work with. */
export interface LinkerSessions {
  readonly roms: RomService;
  readonly memory: AddressSpace;
  readonly area: LinkerArea;
}

/** The dynamic linker of one program. docs/linker.md follows `link` step by step. */
export class Linker implements LinkContext {
  readonly memory: AddressSpace;
  /** Every object in lookup order, the program first. Before `link`, there is only the linker's image. */
  scope: readonly LoadedObject[];

  /** `image` is ld.lib.so, which the parent has loaded and which relocates itself. */
  constructor(
    readonly machine: Machine,
    private readonly sessions: LinkerSessions,
    readonly image: LoadedObject,
    private readonly settings: LinkerSettings,
  ) {
    this.memory = sessions.memory;
    this.scope = [image];
  }

  /** Finds, places and relocates the program and its libraries, and returns the program. No guest code runs. */
  link(trampoline: number): LoadedObject {
    const { roms, area } = this.sessions;
    const { preload = [], bases, verbose } = this.settings;

    const { dataspace, path } = roms.session({ name: BINARY, neededBy: this.image.name });
    const program = new LoadedObject(BINARY, new ElfFile(dataspace, path));
    const scope = findObjects(program, preload, this.image, roms);
    scope.forEach(checkSupported);
    checkBasesAreUsed(scope, bases);

    place(this.withoutImage(scope), area, bases);
    this.scope = scope;
    if (verbose) for (const line of describeArea(area, scope)) verbose(line);

    // The program comes last: its COPY relocations take variables that are already relocated.
    for (const object of this.withoutImage(dependenciesFirst(scope))) this.relocate(object, trampoline);
    return program;
  }

  /** Serves the first call through a jump slot, and returns the function's address. */
  bind(object: LoadedObject, index: number): number {
    const relocator = new Relocator(object, this);
    const address = bindJumpSlot(relocator, index);
    if (this.settings.verbose) {
      const { symbols, pltRelocations } = object.dynamic;
      const symbol = readable(symbols.name(pltRelocations.symbol(index)));
      const definer = printable(relocator.resolver.definer?.name ?? "no object");
      this.settings.verbose(`bind ${symbol} for ${printable(object.name)}: ${hex(address)} in ${definer}`);
    }
    return address;
  }

  private relocate(object: LoadedObject, trampoline: number): void {
    const relocator = new Relocator(object, this);
    relocator.applyAll(object.dynamic.readRelocations());
    if (this.settings.bindNow || asksForImmediateBinding(object))
      relocator.applyAll(object.dynamic.pltRelocations);
    else deferJumpSlots(relocator, trampoline);
  }

  private withoutImage(objects: readonly LoadedObject[]): LoadedObject[] {
    return objects.filter((object) => object !== this.image);
  }
}
