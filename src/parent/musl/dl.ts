// The dl functions as musl has them, in its words. A handle is the address of an object's `struct link_map`.

import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import { PT } from "../../elf/constants.js";
import { packStrings } from "../../elf/encode.js";
import { FileLimitError } from "../../elf/limits.js";
import { takeStep } from "../../linker/init-order.js";
import type { Linker } from "../../linker/linker.js";
import { MissingError } from "../../linker/missing.js";
import type { LoadedObject } from "../../linker/object.js";
import { openObject } from "../../linker/open.js";
import { exportedSymbolAt, findSymbol, objectAt } from "../../linker/symbols/query.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { imageOf } from "../program-image.js";
import type { LoaderMemory } from "../shim/loader-memory.js";
import { constructionOrder } from "./rules.js";
import { type StaticTls, threadPointerOf } from "./static-tls.js";

const RTLD = { LAZY: 1, NOLOAD: 4, GLOBAL: 0x100, DEFAULT: 0, NEXT: -1, DI_LINKMAP: 2 } as const;
/** The members of `struct link_map` that are public. */
const LINK_MAP_WORDS = 5;
const NEXT_MAP_WORD = 3;
/** The exit statuses from here up are about a file, and so for `dlerror`. Any other error ends the run. */
const CANNOT_LOAD = 126;

/** Each method takes the arguments of its trap in roms/musl/shim.cc. `thread` is the caller's thread pointer. */
export class DlFunctions {
  private readonly maps = new Map<LoadedObject, { address: number; name: number }>();
  private readonly byHandle = new Map<number, LoadedObject>();
  private readonly errors = new Map<number, string>();
  private readonly texts = new Map<string, number>();
  /** The functions that are left of the step under way, by the handle that they are run for. The next is last. */
  private readonly constructors = new Map<number, bigint[]>();
  private destructors: bigint[] = [];
  private readonly constructed = new Set<LoadedObject>();
  private opens = 0;

  constructor(
    private readonly linker: Linker,
    private readonly memory: LoaderMemory,
    private readonly tls: StaticTls,
    private readonly linux: LinuxProcess,
    private readonly programName: string,
  ) {}

  /** Adds objects to the chain of link maps, and returns its head. */
  publish(objects: readonly LoadedObject[]): number {
    const { memory } = this;
    for (const object of objects) {
      const previous = [...this.byHandle.keys()].at(-1) ?? 0;
      const address = memory.allocate(LINK_MAP_WORDS * memory.wordBytes);
      const name = this.text(object.isProgram ? this.programName : object.file.path);
      const dynamic = object.bias + (object.file.segment(PT.DYNAMIC)?.address ?? 0);
      memory.storeAll(address, [object.bias, name, dynamic, 0, previous]);
      if (previous !== 0) memory.store(previous + NEXT_MAP_WORD * memory.wordBytes, address);
      this.maps.set(object, { address, name });
      this.byHandle.set(address, object);
    }
    return this.mapOf(this.linker.program).address;
  }

  nextConstructor(handle: number): number {
    const { linker } = this;
    let pending = this.constructors.get(handle) ?? [];
    while (pending.length === 0) {
      const root = this.byHandle.get(handle) ?? linker.program;
      const object = constructionOrder(root, root.isProgram ? this.preloaded() : []).find(
        (candidate) => !this.constructed.has(candidate) && candidate !== linker.interpreter,
      );
      if (object === undefined) return 0;
      this.constructed.add(object);
      pending = takeStep(linker, { object, phase: "init" }).reverse();
      this.constructors.set(handle, pending);
    }
    return Number(pending.pop());
  }

  nextDestructor(): number {
    while (this.destructors.length === 0) {
      const object = [...this.constructed].findLast(({ isInitialised }) => isInitialised);
      if (object === undefined) return 0;
      this.destructors = takeStep(this.linker, { object, phase: "fini" }).reverse();
    }
    return Number(this.destructors.pop());
  }

  open(name: number, mode: number, _: number, thread: number): number {
    const { linker } = this;
    if (name === 0) return this.mapOf(linker.program).address;
    const path = this.memory.loadText(name);
    const noLoad = (mode & RTLD.NOLOAD) !== 0;
    const flags = { now: !(mode & RTLD.LAZY), global: (mode & RTLD.GLOBAL) !== 0, noLoad };
    try {
      const opened = openObject(linker, path, flags);
      if (opened === undefined) return this.fail(thread, `Library ${path} is not already loaded`);
      this.tls.fill(opened.added, [...this.linux.threads].map(threadPointerOf));
      this.tls.opened.push(...opened.added);
      this.publish(opened.added);
      this.opens++;
      return this.mapOf(opened.object).address;
    } catch (error) {
      if (error instanceof FileLimitError) return this.fail(thread, error.message);
      if (!(error instanceof ElfhostError) || error.exitStatus < CANNOT_LOAD) throw error;
      return this.fail(thread, noLoad ? `Library ${path} is not already loaded` : whyNotOpened(path, error));
    }
  }

  /** musl unloads nothing. */
  close(handle: number, _: number, __: number, thread: number): number {
    return this.objectOf(handle, thread) === undefined ? 1 : 0;
  }

  lookUp(handle: number, name: number, caller: number, thread: number): number {
    return this.find(handle, this.memory.loadText(name), caller, thread);
  }

  /** Gives libc's function with a 64-bit `time_t` where it has one, such as `__time64` for `time`. Like musl, it misses `__gmtime64_r`. */
  lookUpTime64(handle: number, name: number, caller: number, thread: number): number {
    const symbol = this.memory.loadText(name);
    const wide = `__${symbol}${symbol.endsWith("time") ? "64" : "_time64"}`;
    return this.find(handle, this.linker.interpreter?.exported(wide) ? wide : symbol, caller, thread);
  }

  private find(handle: number, symbol: string, caller: number, thread: number): number {
    const { linker } = this;
    let candidates: readonly LoadedObject[] = [linker.program];
    if (handle === RTLD.NEXT) {
      const { globalScope } = linker.namespace;
      const from = objectAt(linker, caller) ?? linker.program;
      candidates = linker.objects.slice(linker.objects.indexOf(from) + 1);
      candidates = candidates.filter((object, index) => index === 0 || globalScope.includes(object));
    } else if (handle !== RTLD.DEFAULT) {
      const object = this.objectOf(handle, thread);
      if (object === undefined) return 0;
      candidates = [object];
    }
    const within =
      handle === RTLD.NEXT ? candidates.find((object) => object.exported(symbol)) : candidates[0];
    try {
      const found = within && findSymbol(linker, { name: symbol, within });
      const block =
        found?.isThreadLocal && found.object.tls ? thread + this.tls.offsetOf(found.object.tls) : 0;
      if (found !== undefined) return block + found.address;
    } catch (error) {
      if (!(error instanceof MissingError)) throw error;
    }
    return this.fail(thread, `Symbol not found: ${symbol}`);
  }

  describeAddress(address: number, result: number): number {
    const object = this.linker.objects.find((candidate) => candidate.contains(address));
    if (object === undefined) return 0;
    const { bias, dynamic } = object;
    const index = exportedSymbolAt(object, address);
    const symbol =
      index === undefined
        ? [0, 0]
        : [this.text(dynamic.symbols.name(index)), bias + dynamic.symbols.value(index)];
    this.memory.storeAll(result, [this.mapOf(object).name, object.start, ...symbol]);
    return 1;
  }

  describeHandle(handle: number, request: number, result: number, thread: number): number {
    if (this.objectOf(handle, thread) === undefined) return -1;
    if (request !== RTLD.DI_LINKMAP) return this.fail(thread, `Unsupported request ${request}`, -1);
    this.memory.store(result, handle);
    return 0;
  }

  describeObject(index: number, result: number, _: number, thread: number): number {
    const object = this.linker.objects.at(index);
    if (object === undefined) return 0;
    const { address, count } = imageOf(object).programHeaders;
    const tls = object.tls ? [object.tls.id, thread + this.tls.offsetOf(object.tls)] : [0, 0];
    // The counts of objects added and removed have 64 bits each.
    const counts = this.memory.wordBytes === 8 ? [this.opens, 0] : [this.opens, 0, 0, 0];
    this.memory.storeAll(result, [object.bias, this.mapOf(object).name, address, count, ...counts, ...tls]);
    return 1;
  }

  takeError(_: number, __: number, ___: number, thread: number): number {
    const error = this.errors.get(thread);
    this.errors.delete(thread);
    return error === undefined ? 0 : this.text(error);
  }

  private preloaded(): LoadedObject[] {
    const { objects, program } = this.linker;
    return objects.slice(1, objects.indexOf(program.needs[0])).filter(({ loader }) => loader === program);
  }

  private mapOf(object: LoadedObject): { address: number; name: number } {
    return this.maps.get(object) ?? { address: 0, name: 0 };
  }

  private objectOf(handle: number, thread: number): LoadedObject | undefined {
    if (!this.byHandle.has(handle)) this.fail(thread, `Invalid library handle ${handle ? hex(handle) : 0}`);
    return this.byHandle.get(handle);
  }

  private fail(thread: number, message: string, result = 0): number {
    this.errors.set(thread, message);
    return result;
  }

  /** A string in guest memory that stays for good. */
  private text(text: string): number {
    let address = this.texts.get(text);
    if (address === undefined) {
      const { bytes } = packStrings(text);
      address = this.memory.allocate(bytes.length);
      this.memory.space.write(address, bytes);
      this.texts.set(text, address);
    }
    return address;
  }
}

function whyNotOpened(path: string, error: ElfhostError): string {
  if (!(error instanceof MissingError)) return `Error loading shared library ${path}: Exec format error`;
  const { kind, name, neededBy } = error.missing;
  if (kind !== "library") return `Error relocating ${neededBy.file.path}: ${name}: ${kind} not found`;
  const context = neededBy.isProgram ? "" : ` (needed by ${neededBy.file.path})`;
  return `Error loading shared library ${name}: No such file or directory${context}`;
}
