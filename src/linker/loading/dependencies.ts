import { ElfhostError, phrasesOf } from "../../../base/errors.js";
import { type Phrase, phrase, term } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { ET, PT } from "../../elf/constants.js";
import { ElfFile } from "../../elf/file.js";
import { DEEPEST_DEPENDENCY, FileLimitError, MOST_OBJECTS, MOST_SEARCH_FOLDERS } from "../../elf/limits.js";
import type { LinkerAbi } from "../abi.js";
import { MissingError, reportMissing } from "../missing.js";
import { breadthFirst, type Namespace } from "../namespace.js";
import { LoadedObject } from "../object.js";
import { GLIBC, bareName, type RomModule, type RomService } from "../rom.js";
import type { LinkerSettings } from "../settings.js";
import { notImplemented } from "../unsupported.js";
import { expandTokens, searchFolders } from "./search-path.js";

/** What a search for libraries needs of the linker. */
export interface SearchContext {
  readonly abi: LinkerAbi;
  readonly roms: RomService;
  readonly namespace: Namespace;
  /** A component's ld.lib.so. */
  readonly image: LoadedObject | undefined;
  readonly settings: LinkerSettings;
}

/** Turns names into objects, each file once. It reads headers, and changes nothing in memory. */
export class LibraryFinder {
  private readonly byName = new Map<string, LoadedObject>();
  private readonly byIdentity = new Map<string, LoadedObject>();
  /** Those that it has brought in, each with the number of `DT_NEEDED` entries that lead to it. */
  private readonly depths = new Map<LoadedObject, number>();

  constructor(
    private readonly linker: SearchContext,
    private readonly program: LoadedObject,
  ) {
    for (const object of linker.namespace.objects) {
      for (const name of object.names) this.remember(object, name);
    }
  }

  /** The program, what is preloaded, and all that they need. The interpreter comes where it is first needed, or last. */
  findAtStart(): { scope: LoadedObject[]; interpreter: LoadedObject | undefined } {
    const { linker, program } = this;
    this.introduce(program);
    const interpreter = linker.image ? this.introduce(linker.image) : this.findInterpreter();
    const scope = this.withNeeds([program, ...this.findPreloads()]);
    if (interpreter !== undefined && !scope.includes(interpreter)) scope.push(interpreter);
    return { scope, interpreter };
  }

  /** `first`, and all that they need, in lookup order. */
  withNeeds(first: readonly LoadedObject[]): LoadedObject[] {
    return breadthFirst(first, (object) => {
      if (!object.isRelocated) this.findNeeds(object);
    });
  }

  /** The object that `requester` means by a name. One that is new has `loader` as the one that brought it in. */
  find(
    name: string,
    requester: LoadedObject,
    loader: LoadedObject | undefined,
    neededBy: Phrase = requester.file.label,
  ): LoadedObject {
    const { image, abi } = this.linker;
    // A component that was linked against a stand-in for the image may name it by a path.
    if (image !== undefined && name.endsWith(`/${image.name}`)) return this.remember(image, name);
    const expanded = expandTokens(name, requester, abi) ?? name;
    const known = this.byName.get(expanded);
    if (known !== undefined) return known;

    const module = this.request(expanded, requester, neededBy);
    const sameFile = this.byIdentity.get(module.identity ?? module.path);
    return this.remember(sameFile ?? this.introduce(openLibrary(name, module, loader, abi)), expanded);
  }

  private findNeeds(object: LoadedObject): void {
    const found = object.dynamic.dependencies.flatMap(({ tag, name }) => {
      const library = tag === "AUXILIARY" ? this.findOptional(name, object) : this.findRequired(name, object);
      return library === undefined ? [] : { tag, library };
    });
    object.needs = found.map(({ library }) => library);
    object.filtees = found.filter(({ tag }) => tag !== "NEEDED").map(({ library }) => library);
  }

  /** A library that the link can do without, whatever is wrong with it. */
  private findOptional(
    name: string,
    requester: LoadedObject,
    onFailure?: (error: Error) => void,
  ): LoadedObject | undefined {
    try {
      return this.find(name, requester, requester);
    } catch (error) {
      if (!(error instanceof ElfhostError)) throw error;
      onFailure?.(error);
      return undefined;
    }
  }

  private findRequired(name: string, requester: LoadedObject, neededBy?: Phrase): LoadedObject | undefined {
    try {
      return this.find(name, requester, requester, neededBy);
    } catch (error) {
      if (!(error instanceof MissingError)) throw error;
      reportMissing(error, this.linker.settings);
      return undefined;
    }
  }

  /** A cross toolchain's root may keep the loader elsewhere than `PT_INTERP` says, so its bare name will do. */
  private findInterpreter(): LoadedObject | undefined {
    const { program } = this;
    const path = program.file.interpreter;
    if (path === undefined) return undefined;
    const name = bareName(path);
    try {
      const module = this.request(path, program, program.file.label);
      return this.remember(this.introduce(openLibrary(name, module, undefined, this.linker.abi)), name);
    } catch (error) {
      if (error instanceof MissingError) return this.findRequired(name, program);
      throw error;
    }
  }

  private findPreloads(): LoadedObject[] {
    const { program } = this;
    const { preload = [], ldPreload = "", warn } = this.linker.settings;
    const warnOf = (name: string) => (error: Error) =>
      warn?.(`${printable(name)} from LD_PRELOAD is ignored: ${error.message}`);
    return [
      ...preload.map((name) =>
        this.findRequired(name, program, phrase`${term("preload")} for ${program.file.label}`),
      ),
      ...(ldPreload.match(/[^ :]+/g) ?? []).map((name) => this.findOptional(name, program, warnOf(name))),
    ].filter((object) => object !== undefined);
  }

  private request(name: string, requester: LoadedObject, neededBy: Phrase): RomModule {
    const { roms, settings, abi, image } = this.linker;
    const foldersFor = settings.searchFolders ?? searchFolders;
    const folders = [...new Set(foldersFor(requester, this.program, settings.ldLibraryPath, abi))];
    if (folders.length > MOST_SEARCH_FOLDERS) {
      const many = `more than ${MOST_SEARCH_FOLDERS} folders`;
      throw new FileLimitError(
        `DT_RPATH, DT_RUNPATH and LD_LIBRARY_PATH give ${requester.file.label} ${many}`,
      );
    }
    // A library that is opened alone gets the glibc that there is. Components are not glibc's to judge.
    const isOffered = requester.isMadeByHost && (name === GLIBC || name === requester.file.interpreter);
    const abiFlags = image === undefined && !isOffered ? abi.abiFlags : undefined;
    try {
      return roms.session({
        name,
        neededBy,
        folders,
        noSystemFolders: requester.dynamic.hasFlag1("NODEFLIB"),
        objection: (module) => objection(module, requester.file, abiFlags),
      });
    } catch (error) {
      if (!(error instanceof ElfhostError)) throw error;
      const { message, details } = phrasesOf(error);
      if (error.code === "NOT_ELF" || error.code === "DAMAGED_ELF")
        throw new ElfhostError(error.code, message, [["needed by", neededBy], ...details]);
      if (error.code !== "LIBRARY_NOT_FOUND") throw error;
      const missing = { kind: "library", name, neededBy: requester, folders } as const;
      throw new MissingError(missing, message, details);
    }
  }

  /** Makes a new object known by its own names. */
  private introduce(object: LoadedObject): LoadedObject {
    const { dynamic, file } = object;
    this.admit(object);
    checkRelocationFormat(object, this.linker.abi);
    if (dynamic.soname !== undefined) this.remember(object, dynamic.soname);
    // Nobody has searched for these two, so their paths say nothing.
    const isGiven = object === this.program || object === this.linker.image;
    return this.remember(object, isGiven ? object.name : file.path);
  }

  /** Notes how deep a new object lies, and refuses one too many or too deep. */
  private admit(object: LoadedObject): void {
    const { depths, linker } = this;
    const { loader, file } = object;
    const depth = loader === undefined ? 0 : (depths.get(loader) ?? 0) + 1;
    if (depth > DEEPEST_DEPENDENCY)
      throw new FileLimitError(
        `cannot load ${file.label}: the limit on dependency depth is ${DEEPEST_DEPENDENCY}`,
      );
    if (linker.namespace.objects.length + depths.size >= MOST_OBJECTS)
      throw new FileLimitError(`cannot load ${file.label}: the limit on loaded objects is ${MOST_OBJECTS}`);
    depths.set(object, depth);
  }

  private remember(object: LoadedObject, name: string): LoadedObject {
    object.names.add(name);
    if (!this.byName.has(name)) this.byName.set(name, object);
    this.byIdentity.set(object.identity, object);
    return object;
  }
}

/** A library for another machine or ABI does not end the search, as folders often hold several. */
function objection(
  module: RomModule,
  requester: ElfFile,
  abiFlags: LinkerAbi["abiFlags"],
): string | undefined {
  const library = new ElfFile(module.dataspace, module.path);
  if (library.machineName !== requester.machineName)
    return `is ${library.machineName}, the program is ${requester.machineName}`;
  if (abiFlags === undefined || module.isMadeByHost) return undefined;
  const differs = ((library.flags ^ requester.flags) & abiFlags.mask) !== 0;
  return differs ? `lacks the program's ${abiFlags.nameOf(requester.flags)} ABI` : undefined;
}

/** glibc passes over the table of the other format, and so leaves its places unrelocated. */
function checkRelocationFormat(object: LoadedObject, { relocationFormat }: LinkerAbi): void {
  const [other, which] =
    relocationFormat === "RELA" ? (["REL", "without"] as const) : (["RELA", "with"] as const);
  if (object.dynamic.has(other)) throw notImplemented(object, `relocations ${which} addends (DT_${other})`);
}

function openLibrary(
  name: string,
  module: RomModule,
  loader: LoadedObject | undefined,
  abi: LinkerAbi,
): LoadedObject {
  const file = new ElfFile(module.dataspace, module.path);
  const library = new LoadedObject(name, file, abi, module);
  if (file.type !== ET.DYN || library.dynamic.hasFlag1("PIE")) {
    throw new ElfhostError("UNSUPPORTED_ELF", `${file.label} is a program, not a shared library`);
  }
  if (file.segment(PT.DYNAMIC) === undefined) throw file.damaged("PT_DYNAMIC", "is missing");
  library.loader = loader;
  return library;
}
