// Where musl's loader finds libraries and in which order it starts them, as far as that differs from glibc's.

import type { LinkerAbi } from "../../linker/abi.js";
import type { LoadedObject } from "../../linker/object.js";
import type { RomModule, RomRequest, RomService } from "../../linker/rom.js";
import { expandTokens, lineageOf } from "../../linker/loading/search-path.js";
import { abiOf, type Architecture } from "../architecture.js";
import { type FileView, GuestFiles } from "../guest-files.js";
import { configurationText } from "../ld-so-conf.js";

/** The loader's path: the prefix of its installation, and musl's name for the architecture. */
const LOADER = /^(?:(.*)\/[^/]*\/|.*\/)?ld-musl-([^/]+)\.so\.1$/s;
/** Its own name for itself, and Alpine's. */
const LIBC = /^libc\.(so|musl-.*)$/;
/** One file is the loader, libc and all of these. */
const PARTS_OF_LIBC = /^lib(c|pthread|rt|m|dl|util|xnet)\.[^/]*$/;
/** Its only token, whatever follows it. */
const ORIGIN = /\$ORIGIN/g;
const DEFAULT_PATH = "/lib:/usr/local/lib:/usr/lib";

/** The path of an object's musl, if that is its libc. A library tells by what it needs. */
export function muslOf(object: LoadedObject, architecture: Architecture): string | undefined {
  const { interpreter } = object.file;
  if (interpreter !== undefined) return LOADER.test(interpreter) ? interpreter : undefined;
  if (!object.dynamic.needed.some((name) => LIBC.test(name))) return undefined;
  return `/lib/ld-musl-${abiOf(architecture, object.file).muslName}.so.1`;
}

export function muslMachine(machine: LinkerAbi): LinkerAbi {
  return {
    ...machine,
    abiFlags: undefined,
    pathTokens: {},
    glibcCallsInitAndFini: true,
    glibcDropsAddendOfUndefined: false,
  };
}

const foldersIn = (list = ""): string[] => list.match(/[^:\n]+/g) ?? [];

/** The system's folders are those of `/etc/ld-musl-ARCH.path`. */
export class MuslFiles extends GuestFiles {
  constructor(
    view: FileView,
    triplet: string,
    private readonly loader: string,
  ) {
    super(view, triplet);
  }

  override libraryFolderGroups(): readonly (readonly string[])[] {
    const [, prefix = "", architecture] = LOADER.exec(this.loader) ?? [];
    const list = this.open(`${prefix}/etc/ld-musl-${architecture}.path`)?.dataspace;
    return [foldersIn(list ? configurationText(list) : DEFAULT_PATH)];
  }
}

export class RomsWithLibcAliases implements RomService {
  constructor(
    private readonly roms: RomService,
    private readonly loader: string,
  ) {}

  session(request: RomRequest): RomModule {
    return this.roms.session(PARTS_OF_LIBC.test(request.name) ? { ...request, name: this.loader } : request);
  }
}

/** The variable comes first. `DT_RUNPATH` means the same as `DT_RPATH`, and is inherited like it. */
export function muslSearchFolders(
  requester: LoadedObject,
  program: LoadedObject,
  ldLibraryPath: string | undefined,
  machine: LinkerAbi,
): string[] {
  const own = lineageOf(requester, program).flatMap((owner) => {
    const list = owner.dynamic.text("RUNPATH") ?? owner.dynamic.text("RPATH") ?? "";
    // A list with any other token is ignored as a whole.
    const expanded = list.replace(ORIGIN, "${ORIGIN}");
    return /\$(?!\{ORIGIN\})/.test(expanded) ? [] : foldersIn(expandTokens(expanded, owner, machine));
  });
  return [...foldersIn(ldLibraryPath), ...own];
}

/** Depth first, in the order of `DT_NEEDED`. To the program, what is preloaded counts as needed first. */
export function constructionOrder(
  root: LoadedObject,
  preloaded: readonly LoadedObject[] = [],
): LoadedObject[] {
  const seen = new Set<LoadedObject>();
  const order: LoadedObject[] = [];
  function visit(object: LoadedObject, needs: readonly LoadedObject[]): void {
    seen.add(object);
    for (const needed of needs) if (!seen.has(needed)) visit(needed, needed.needs);
    order.push(object);
  }
  visit(root, [...preloaded, ...root.needs]);
  return order;
}
