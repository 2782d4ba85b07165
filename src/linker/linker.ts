import type { Copier } from "../../base/copier.js";
import { ElfhostError } from "../../base/errors.js";
import { hex, printable } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { DynamicSection } from "../elf/dynamic.js";
import { ElfFile } from "../elf/file.js";
import type { LinkerAbi } from "./abi.js";
import { dependenciesFirst } from "./init-order.js";
import type { LinkerArea } from "./loading/area.js";
import { LibraryFinder } from "./loading/dependencies.js";
import { checkBasesAreUsed, place } from "./loading/placement.js";
import { describeArea } from "./loading/report.js";
import { protectRelro } from "./loading/segments.js";
import { checkVersions } from "./loading/versions.js";
import { readable } from "./missing.js";
import { Namespace } from "./namespace.js";
import { LoadedObject } from "./object.js";
import type { LinkStep } from "./observer.js";
import {
  asksForImmediateBinding,
  bindJumpSlot,
  checkPltFormat,
  deferJumpSlots,
} from "./relocation/jump-slots.js";
import { Relocator } from "./relocation/relocate.js";
import { BINARY, GLIBC, type RomService } from "./rom.js";
import type { LinkerRuntime } from "./runtime.js";
import type { LinkerSettings } from "./settings.js";
import { TlsLayout } from "./tls.js";

/** What the parent gives the linker to work with. */
export interface LinkerSessions {
  readonly roms: RomService;
  readonly memory: AddressSpace;
  /** A function is called once the objects are known, so that it can size the area to fit. */
  readonly area: LinkerArea | ((objects: readonly LoadedObject[]) => LinkerArea);
}

/**
 * The dynamic linker of one program: `load`, then `relocate`. docs/linker.md follows them step by step.
 * What happens later is in init-order.ts (constructors), open.ts (`dlopen`, `dlclose`) and symbols/query.ts (`dlsym`).
 */
export class Linker {
  readonly memory: AddressSpace;
  readonly roms: RomService;
  readonly namespace = new Namespace();
  readonly tls: TlsLayout;
  /** The runtime sets this before `relocate`. It is the linker's only way to a CPU. */
  runtime: LinkerRuntime = {};
  /** The object that `PT_INTERP` names: a component's ld.lib.so, or a libc's own loader as an ordinary library. */
  interpreter: LoadedObject | undefined;
  private linkerArea: LinkerSessions["area"];

  /** `image` is a component's ld.lib.so, which the parent has loaded and which relocates itself. */
  constructor(
    readonly abi: LinkerAbi,
    sessions: LinkerSessions,
    readonly image: LoadedObject | undefined,
    readonly settings: LinkerSettings,
  ) {
    this.memory = sessions.memory;
    this.roms = sessions.roms;
    this.linkerArea = sessions.area;
    this.tls = new TlsLayout(abi.tls);
    this.interpreter = image;
    if (image !== undefined) image.isRelocated = true;
  }

  /** Everything that is loaded, in the order of glibc's link map: the program first. */
  get objects(): readonly LoadedObject[] {
    const { objects } = this.namespace;
    return objects.length === 0 && this.image !== undefined ? [this.image] : objects;
  }

  get program(): LoadedObject {
    return this.objects[0];
  }

  get area(): LinkerArea {
    if (typeof this.linkerArea === "function") this.linkerArea = this.linkerArea(this.objects);
    return this.linkerArea;
  }

  /** Finds and places the program and its libraries, and lays out their TLS. Returns the program. */
  load(): LoadedObject {
    return this.observed("load", () => {
      const { namespace, settings } = this;
      const { observer } = settings;
      const module = this.roms.session({ name: BINARY, neededBy: this.image?.name ?? "the linker" });
      const program = new LoadedObject(BINARY, new ElfFile(module.dataspace, module.path), this.abi, module);

      const { scope, interpreter } = new LibraryFinder(this, program).findAtStart();
      this.interpreter = interpreter;
      namespace.start(scope);
      observer?.finished?.("find");

      for (const object of scope) checkVersions(object, scope, settings);
      checkBasesAreUsed(scope, settings.bases);
      observer?.finished?.("check");

      const unplaced = scope.filter((object) => object !== this.image);
      place(unplaced, this.area, settings.bases);
      if (settings.verbose) for (const line of describeArea(this.area, scope)) settings.verbose(line);
      observer?.finished?.("place");

      this.tls.layOutAtStart(scope);
      program.initOrder = dependenciesFirst(program, scope);
      observer?.finished?.("lay out");
      return program;
    });
  }

  /** Relocates those of `objects` that have not been yet. No guest code runs but IFUNC resolvers. */
  relocate(objects: readonly LoadedObject[] = this.relocationOrder(), bindNow = false): void {
    const trampoline = bindNow || this.settings.bindNow ? undefined : this.runtime.trampoline;
    for (const object of objects) {
      if (object.isRelocated) continue;
      const deferred = this.observed("relocate", () => this.relocateObject(object, trampoline));
      this.settings.observer?.objectRelocated?.(object, deferred);
    }
  }

  /** The linker's state is plain data, which `fork` copies. What was read from files is the same for every copy. */
  prepareCopy(copier: Copier): void {
    copier.shareInstances(ElfFile, DynamicSection);
    copier.share(this.abi, this.settings);
  }

  /** Serves the first call through a jump slot, and returns the function's address. */
  bind(object: LoadedObject, index: number): number {
    const relocator = new Relocator(object, this);
    const address = this.observed("bind", () => bindJumpSlot(relocator, index));
    if (this.settings.verbose) {
      const { symbols, pltRelocations } = object.dynamic;
      const symbol = readable(symbols.name(pltRelocations.symbol(index)));
      const definer = printable(relocator.resolver.definer?.name ?? "no object");
      this.settings.verbose(`bind ${symbol} for ${printable(object.name)}: ${hex(address)} in ${definer}`);
    }
    return address;
  }

  /** The same for the object whose id a PLT has handed to the trampoline. */
  bindById(id: number, index: number): number {
    const object = this.namespace.withId(id);
    if (object !== undefined) return this.bind(object, index);
    throw new ElfhostError(
      "DAMAGED_ELF",
      `a PLT names object ${id}: the words at its DT_PLTGOT were overwritten`,
    );
  }

  /** Returns how many jump slots it has left to `trampoline`. */
  private relocateObject(object: LoadedObject, trampoline: number | undefined): number {
    const relocator = new Relocator(object, this);
    relocator.applyPacked();
    for (const batch of object.dynamic.relocationBatches()) relocator.applyAll(batch);
    checkPltFormat(object, this.abi);
    let deferred = 0;
    if (trampoline === undefined || asksForImmediateBinding(object))
      relocator.applyAll(object.dynamic.pltRelocations);
    else deferred = deferJumpSlots(relocator, trampoline);
    relocator.applyIndirect();
    protectRelro(object.file, object.span, object.bias, this.memory.regions);
    this.settings.observer?.finished?.("protect");
    object.isRelocated = true;
    return deferred;
  }

  private observed<T>(step: LinkStep, work: () => T): T {
    const { observer } = this.settings;
    return observer?.during ? observer.during(step, work) : work();
  }

  /**
   * Dependencies come first, so that a COPY takes finished data and an IFUNC resolver runs in a finished object.
   * libc leads, after the loader that it needs, because objects use their IFUNCs without naming them as needed.
   */
  private relocationOrder(): LoadedObject[] {
    const libc = this.objects.find(({ dynamic }) => dynamic.soname === GLIBC);
    const first = libc === undefined ? [] : [...libc.needs, libc];
    return [...first, ...(this.program.initOrder ?? [])];
  }
}
