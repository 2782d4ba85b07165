import { phrase, term } from "../../../base/phrase.js";
import type { Copier } from "../../../base/copier.js";
import type { Fault } from "../../../cpu/fault.js";
import { PT } from "../../elf/constants.js";
import { packStrings } from "../../elf/encode.js";
import { SymbolName } from "../../elf/name.js";
import { finiSteps, initSteps, type InitStep, takeStep } from "../../linker/init-order.js";
import type { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import { closeObject, openObject, unloadObjects, unusedObjects } from "../../linker/open.js";
import { findDefinition, objectAt } from "../../linker/symbols/query.js";
import { searchFolders } from "../../linker/loading/search-path.js";
import { errorNumbers } from "../../linux/basics/errno.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxRuntime } from "../runtime.js";
import { traps } from "../shim/image.js";
import { type LinkSetup, LinuxLink } from "../shim/link.js";
import type { LoaderMemory } from "../shim/loader-memory.js";
import { answerTrap, pendingTrap, unknownTrap } from "../shim/traps.js";
import { CheckedRoms } from "./checked-roms.js";
import { DlFailure, failureOf } from "./failures.js";
import type { GlibcLayout } from "./layouts.js";
import { GlibcState } from "./state.js";

const RTLD = { LAZY: 1, NOW: 2, NOLOAD: 4, DEEPBIND: 8, GLOBAL: 0x100, NODELETE: 0x1000 } as const;
/** `LM_ID_BASE`, and the caller's. */
const OWN_NAMESPACES = [0n, -2n];
/** A `Dl_serinfo` has a size and a count, and then for each folder a name and flags. */
const SEARCH_PATH_ENTRY_WORDS = 2;
/** A `dl_find_object` begins with its flags, of which there are none. */
const FIND_FLAGS_BYTES = 8;

/** The host's half of glibc's loader: it answers the traps of glibc-shim.so, and leaves the rest to Linux. */
export class GlibcRuntime implements LinuxRuntime {
  readonly linux: LinuxProcess;
  private readonly link: LinuxLink;
  readonly linker: Linker;
  private readonly memory: LoaderMemory;
  private readonly state: GlibcState;
  private readonly roms: CheckedRoms;
  /** Whether the last `dlopen` found its object open, and so has no constructors to run. */
  private wasOpen = false;
  /** The unused objects that a `dlclose` under way is to unload, and the steps of the `exit` under way. */
  private closing: LoadedObject[] = [];
  private exiting: InitStep[] = [];
  /** The strings of each thread's latest failure, by thread pointer. */
  private readonly failureTexts = new Map<bigint, { address: number; size: number }>();

  constructor(
    setup: LinkSetup,
    private readonly layout: GlibcLayout,
  ) {
    this.linux = setup.linux;
    this.roms = new CheckedRoms(setup.roms, layout);
    this.link = new LinuxLink({ ...setup, roms: this.roms });
    this.link.systemCall = (): Exit | undefined => this.systemCall();
    ({ linker: this.linker, memory: this.memory } = this.link);
    this.state = new GlibcState(this.link, layout);
  }

  get objects(): readonly LoadedObject[] {
    return [...this.linker.objects, this.link.shim.object];
  }

  fork(copier: Copier): GlibcRuntime {
    this.link.prepareCopy(copier);
    copier.share(this.layout);
    const copy = copier.of(this);
    copy.link.connect();
    copy.link.systemCall = (): Exit | undefined => copy.systemCall();
    copy.state.connect();
    return copy;
  }

  systemCall(): Exit | undefined {
    const trap = pendingTrap(this.link);
    if (trap === undefined) return this.linux.systemCall();
    return answerTrap(this.link, (values) => this.serve(traps.at(trap), values));
  }

  fault(fault: Fault): Exit | undefined {
    return this.linux.fault(fault);
  }

  private serve(trap: (typeof traps)[number] | undefined, values: bigint[]): number | boolean | void {
    const [first, second, third, , fifth] = values.map(Number);
    switch (trap) {
      case "link":
        return this.start();
      case "bind":
        return this.linker.bindById(first, second);
      case "open":
        return this.orFail(fifth, () => this.open(this.memory.loadText(first), second, third, values[3]));
      case "close":
        return this.orFail(second, () => this.close(first));
      case "unload":
        return this.unload();
      case "lookUp":
        return this.orFail(second, () => this.lookUp(first));
      case "nextInit":
        return this.nextRoutines(second, (isFirst) =>
          isFirst && this.wasOpen ? [] : initSteps(this.linker, this.state.linkMaps.objectAt(first)),
        );
      case "nextFini":
        return this.nextRoutines(second, (isFirst) =>
          first ? this.exitSteps(isFirst) : finiSteps(this.linker, this.closing),
        );
      case "findObject":
        return this.findObject(first, second);
      case "searchPath":
        return this.searchPath(first, second, third !== 0);
      case undefined:
        throw unknownTrap(this.link);
    }
  }

  private start(): number {
    const { program } = this.linker;
    this.state.relocate();
    this.roms.started = { linker: this.linker, stacks: this.state.stacks };
    return program.bias + program.file.entry;
  }

  private open(name: string, mode: number, caller: number, namespace: bigint): number {
    const { linkMaps, tlsModules, stacks } = this.state;
    if (!(mode & (RTLD.LAZY | RTLD.NOW))) throw new DlFailure(name, "invalid mode for dlopen()", "EINVAL");
    if (!OWN_NAMESPACES.includes(BigInt.asIntN(8 * this.memory.wordBytes, namespace))) {
      this.linux.noticeMissing(
        phrase`dlmopen into another namespace, other than with ${term("guestLinker")},`,
      );
      throw new DlFailure(name, "the host linker has no namespace for dlmopen but LM_ID_BASE", "EINVAL");
    }
    const has = (flag: keyof typeof RTLD): boolean => (mode & RTLD[flag]) !== 0;
    const flags = {
      now: !has("LAZY"),
      global: has("GLOBAL"),
      noLoad: has("NOLOAD"),
      noDelete: has("NODELETE"),
      deepBind: has("DEEPBIND"),
    };
    tlsModules.noteAllocations();
    try {
      const opened = openObject(this.linker, name, flags, objectAt(this.linker, caller));
      if (opened === undefined) return 0;
      this.wasOpen = !opened.needsInit;
      for (const object of opened.added) linkMaps.add(object, "loaded");
      linkMaps.publish();
      stacks.allowFor(opened.added);
      return linkMaps.addressOf(opened.object);
    } finally {
      // Even a failure may have moved an older module into the static block.
      tlsModules.publish();
    }
  }

  private close(handle: number): boolean {
    const object = this.opened(handle);
    if (object.openCount === 0) {
      if (!object.isUnloadable) return false;
      throw new DlFailure(object.file.path, "shared object not open");
    }
    this.closing.push(...closeObject(this.linker, object));
    return this.closing.length > 0;
  }

  private opened(handle: number): LoadedObject {
    const object = this.state.linkMaps.objectAt(handle);
    if (object === undefined) throw new DlFailure("", "shared object not open");
    return object;
  }

  private unload(): boolean {
    const { linkMaps, tlsModules } = this.state;
    unloadObjects(this.linker, this.closing);
    for (const object of this.closing) linkMaps.remove(object);
    linkMaps.publish();
    tlsModules.publish();
    this.closing = unusedObjects(this.linker);
    return this.closing.length > 0;
  }

  /** libc works out the address from the symbol, and so serves thread-local variables and IFUNCs itself. */
  private lookUp(query: number): number {
    const { memory } = this;
    const { linkMaps } = this.state;
    const [text, version, requester, scope, skipped] = [0, 1, 2, 3, 4].map((word) =>
      memory.load(query + word * memory.wordBytes),
    );
    const name = memory.loadText(text);
    const caller = this.opened(requester);
    // The scope is a link map's `l_scope`, which stays null, or the address of its `l_local_scope`.
    const within = skipped ? "next" : scope ? caller : "default";
    let { object, index } = findDefinition(this.linker, {
      name,
      version: version ? memory.loadText(version) : undefined,
      within,
      caller,
    });
    if (object.overrides?.has(index)) {
      object = this.link.shim.object;
      [index] = object.symbolsNamed(SymbolName.of(name));
    }
    const symbol = object.bias + object.dynamic.require("SYMTAB") + index * object.file.layout.symbol.bytes;
    memory.store(query + 5 * memory.wordBytes, symbol);
    return linkMaps.addressOf(object);
  }

  private exitSteps(isFirst: boolean): InitStep[] {
    if (!isFirst) return this.exiting;
    // No destructor can unload anything from here on.
    for (const object of this.linker.objects) object.openCount++;
    return (this.exiting = finiSteps(this.linker));
  }

  /** Fills in the `Routines` at an address with the next step that has any. */
  private nextRoutines(routines: number, stepsOf: (isFirst: boolean) => readonly InitStep[]): boolean {
    const { memory } = this;
    const [done, previous, count] = [0, 1, 2].map((word) => memory.load(routines + word * memory.wordBytes));
    if (count > 0) memory.free(previous, count * memory.wordBytes);
    const steps = stepsOf(done === 0);
    for (let position = done; position < steps.length; position++) {
      const step = steps[position];
      const functions = takeStep(this.linker, step);
      // libc runs the program's own constructors.
      if (functions.length === 0 || (step.phase === "init" && step.object.isProgram)) continue;
      const array = memory.allocate(functions.length * memory.wordBytes);
      memory.storeAll(array, functions);
      memory.storeAll(routines, [position + 1, array, functions.length]);
      return true;
    }
    return false;
  }

  /** It knows the shim too, so that an exception can pass from a constructor to the caller of `dlopen`. */
  private findObject(address: number, result: number): number {
    const object = this.objects.find(({ start, end }) => start <= address && address < end);
    if (object === undefined) return -1;
    const { linkMaps } = this.state;
    const frames = object.file.segment(PT.GNU_EH_FRAME);
    const end = object.endOfSegments;
    if (address >= end) return -1;
    const got = object.dynamic.get("PLTGOT");
    const words = [
      ...new Array<number>(FIND_FLAGS_BYTES / this.memory.wordBytes).fill(0),
      object.start,
      end,
      linkMaps.addressOf(object),
      frames ? object.bias + frames.address : 0,
      ...(this.layout.port.findsDataBase ? [got === undefined ? 0 : object.bias + got] : []),
    ];
    this.memory.space.check(result, words.length * this.memory.wordBytes, "write");
    this.memory.storeAll(result, words);
    return 0;
  }

  private searchPath(handle: number, result: number, onlyMeasures: boolean): void {
    const { linker, memory } = this;
    const object = this.state.linkMaps.objectAt(handle) ?? linker.program;
    const folders = [
      ...searchFolders(object, linker.program, linker.settings.ldLibraryPath, linker.abi),
      ...this.link.setup.files.libraryFolders(object.dynamic.hasFlag1("NODEFLIB")),
    ];
    const { bytes, offsets } = packStrings(...folders);
    const names = result + (1 + folders.length) * SEARCH_PATH_ENTRY_WORDS * this.memory.wordBytes;
    if (onlyMeasures) return memory.storeAll(result, [names - result + bytes.length, folders.length]);
    memory.space.write(names, bytes);
    memory.storeAll(
      result + SEARCH_PATH_ENTRY_WORDS * this.memory.wordBytes,
      offsets.flatMap((offset) => [names + offset, 0]),
    );
  }

  /** Turns what the guest can survive into the `Failure` at an address. */
  private orFail(failure: number, action: () => number | boolean): number | boolean {
    try {
      return action();
    } catch (error) {
      const { memory, linux } = this;
      const { message, object, code } = failureOf(error, this.state.linkMaps, linux);
      const { bytes, offsets } = packStrings(message, object);
      const thread = linux.cpu.get(linux.cpu.isa.convention.threadPointer);
      const earlier = this.failureTexts.get(thread);
      if (earlier !== undefined) memory.free(earlier.address, earlier.size);
      const address = memory.allocate(bytes.length);
      this.failureTexts.set(thread, { address, size: bytes.length });
      memory.space.write(address, bytes);
      memory.storeAll(failure, [...offsets.map((offset) => address + offset), code ? errorNumbers[code] : 0]);
      return 0;
    }
  }
}
