import { type Detail, ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { BINARY, type RomModule, type RomRequest, type RomService } from "../linker/rom.js";
import type { GuestFiles } from "./guest-files.js";

export type { RomModule };

/** One place to look for ROM modules, such as a folder. */
export interface RomProvider {
  /** What an error lists as searched. */
  readonly location: string;
  /** Undefined if there is no such module here. `name` comes from a file: it may hold `/` and `..`. */
  open(name: string): RomModule | undefined;
  /** The same for a whole path, such as `$ORIGIN` makes from that of a module from here. */
  openPath?(path: string): RomModule | undefined;
  /** The host's folder that it serves: its absolute path, and its identity as a module would have it. */
  readonly folder?: { readonly path: string; readonly identity: string };
  /** Whether it is a part of the sysroot, which a Linux program reaches through its own files instead. */
  readonly isSysroot?: boolean;
  /** Whether a Linux program is served from it all the same, after its own files. */
  readonly isLastResort?: boolean;
  /** Whether it comes even before the folders that a request names. */
  readonly isFirst?: boolean;
}

/**
 * The parent's routing. `binary` is the dataspace that it kept. Any other name is looked for in the folders that
 * the request names, then among the providers, and then in the system folders of a Linux program's files.
 */
export class RomRouter implements RomService {
  private readonly providers: readonly RomProvider[];
  private readonly lastResorts: readonly RomProvider[];

  /** `files` are a Linux program's. A component has none. */
  constructor(
    private readonly binary: RomModule,
    providers: readonly RomProvider[],
    private readonly verbose?: (line: string) => void,
    private readonly files?: GuestFiles,
  ) {
    this.providers = files === undefined ? providers : providers.filter(({ isSysroot }) => !isSysroot);
    this.lastResorts = providers.filter(({ isLastResort }) => isLastResort);
  }

  session(request: RomRequest): RomModule {
    const module = request.name === BINARY ? this.program() : this.search(request);
    this.verbose?.(`ROM ${printable(request.name)} for ${request.neededBy}: ${printable(module.path)}`);
    return module;
  }

  private program(): RomModule {
    return { origin: this.files?.programFolder, ...this.binary };
  }

  private search(request: RomRequest): RomModule {
    const { name, neededBy, objection } = request;
    const searched = new Set<string>();
    const skipped = new Set<string>();
    for (const place of this.placesFor(request)) {
      searched.add(printable(place.location));
      const module = place.open(name);
      if (module === undefined) continue;
      const reason = objection?.(module);
      if (reason === undefined) return { origin: this.files?.folderOf(module.path), ...module };
      skipped.add(`${printable(module.path)} ${reason}`);
    }
    throw new ElfhostError("LIBRARY_NOT_FOUND", `${printable(name)} not found (needed by ${neededBy})`, [
      ["searched", [...searched].join(", ") || "nowhere"],
      ...[...skipped].map((text): Detail => ["skipped", text]),
      ["hint", "pass --sysroot DIR or --rom DIR"],
    ]);
  }

  private *placesFor({ name, folders = [], noSystemFolders = false }: RomRequest): Iterable<RomProvider> {
    const { files, providers } = this;
    yield* providers.filter((provider) => provider.isFirst && provider.open(name));
    if (name.includes("/")) {
      if (files === undefined) yield* providers;
      else yield { location: files.folderOf(name), open: (path) => this.openPath(path) };
      return;
    }
    for (const folder of folders) yield this.guestFolder(folder);
    for (const provider of providers.filter(({ isFirst }) => !isFirst)) {
      // A guest may plant a link wherever it can write. Only its own files keep that link inside the sandbox.
      const { folder, location } = provider;
      yield folder && files?.mayWrite(folder) ? { ...this.guestFolder(folder.path), location } : provider;
    }
    if (files?.servesProgramFolder) yield this.guestFolder(files.programFolder);
    for (const folder of files?.libraryFolders(noSystemFolders) ?? []) yield this.guestFolder(folder);
    yield* this.lastResorts;
  }

  private guestFolder(folder: string): RomProvider {
    const prefix = folder && `${folder.replace(/\/+$/, "")}/`;
    return { location: folder || ".", open: (name) => this.openPath(prefix + name) };
  }

  private openPath(path: string): RomModule | undefined {
    let module = this.files?.open(path);
    for (const provider of this.providers) module ??= provider.openPath?.(this.files?.absolute(path) ?? path);
    return module;
  }
}
