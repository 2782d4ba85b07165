import { type Detail, ElfhostError } from "../../base/errors.js";
import { type Phrase, phrase, term } from "../../base/phrase.js";
import { printable } from "../../base/text.js";
import { BINARY, type RomModule, type RomRequest, type RomService } from "../linker/rom.js";
import type { GuestFiles } from "./guest-files.js";

export type { RomModule };

/** One place to look for ROM modules, such as a folder. */
export interface RomSource {
  /** What an error lists as searched. */
  readonly location: string;
  /** Undefined if there is no such module here. `name` comes from a file: it may hold `/` and `..`. */
  open(name: string): RomModule | undefined;
  /** The same for a whole path, such as `$ORIGIN` makes from that of a module from here. `asked` may be relative. */
  openPath?(path: string, asked: string): RomModule | undefined;
  /** The host's folder that it serves: its absolute path, and its identity as a module would have it. */
  readonly folder?: { readonly path: string; readonly identity: string };
  /** False if nothing is at an absolute path. It only spares a search the subfolders that do not exist. */
  mayHold?(path: string): boolean;
  /** Whether it is the program's own folder, which a Linux program is served from only when all else fails. */
  readonly isProgramFolder?: boolean;
  /** Whether it is a part of the sysroot, which a Linux program reaches through its own files instead. */
  readonly isSysroot?: boolean;
  /** Whether a Linux program is served from it all the same, after its own files. */
  readonly isLastResort?: boolean;
  /** Whether it comes even before the folders that a request names. */
  readonly isFirst?: boolean;
}

type Place = Pick<RomSource, "location" | "open">;

export interface Routing {
  readonly verbose?: (line: Phrase) => void;
  /** A Linux program's. A component has none. */
  readonly files?: GuestFiles;
  /** What is searched below each folder, before the folder itself. */
  readonly subfolders?: readonly string[];
}

/**
 * The parent's routing. `binary` is the dataspace that it kept. Any other name is looked for in the folders that
 * the request names, then among the providers, then in the system folders of a Linux program's files, and last in
 * that program's own folder.
 */
export class RomRouter implements RomService {
  private readonly providers: readonly RomSource[];
  private readonly lastResorts: readonly RomSource[];
  private readonly verbose: Routing["verbose"];
  private readonly files: Routing["files"];
  private readonly subfolders: readonly string[];
  /** Those of the subfolders that an absolute folder may have. glibc too asks only once. */
  private readonly subfoldersByFolder = new Map<string, readonly string[]>();

  constructor(
    private readonly binary: RomModule,
    providers: readonly RomSource[],
    { verbose, files, subfolders = [] }: Routing = {},
  ) {
    this.providers = files === undefined ? providers : providers.filter(({ isSysroot }) => !isSysroot);
    this.lastResorts = providers.filter(({ isLastResort }) => isLastResort);
    this.verbose = verbose;
    this.files = files;
    this.subfolders = subfolders;
  }

  session(request: RomRequest): RomModule {
    const module = request.name === BINARY ? this.program() : this.search(request);
    this.verbose?.(phrase`ROM ${printable(request.name)} for ${request.neededBy}: ${printable(module.path)}`);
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
    throw new ElfhostError(
      "LIBRARY_NOT_FOUND",
      phrase`${printable(name)} not found (needed by ${neededBy})`,
      [
        ["searched", [...searched].join(", ") || "nowhere"],
        ...[...skipped].map((text): Detail => ["skipped", text]),
        ["hint", phrase`pass ${term("sysroot")} or ${term("aRomFolder")}`],
      ],
    );
  }

  private *placesFor(request: RomRequest): Iterable<Place> {
    const { name, folders = [], noSystemFolders = false, noProgramFolder = false } = request;
    const { files, providers } = this;
    yield* providers.filter((provider) => provider.isFirst && provider.open(name));
    if (name.includes("/")) {
      if (files === undefined) yield* providers;
      else yield { location: files.folderOf(name), open: (path) => this.openPath(path) };
      return;
    }
    for (const folder of folders) yield* this.inGuestFolders([folder]);
    const homes = files === undefined ? [] : providers.filter(({ isProgramFolder }) => isProgramFolder);
    for (const provider of providers)
      if (!provider.isFirst && !homes.includes(provider)) yield* this.inProvider(provider);
    if (files === undefined) return;

    for (const group of files.libraryFolderGroups(noSystemFolders)) yield* this.inGuestFolders(group);
    for (const provider of this.lastResorts) yield* this.inProvider(provider);
    if (noProgramFolder) return;
    if (files.servesProgramFolder) yield* this.inGuestFolders([files.programFolder]);
    for (const provider of homes) yield* this.inProvider(provider);
  }

  /** The best subfolder in any of the folders wins, and the folders themselves come last. */
  private *inGuestFolders(folders: readonly string[], location?: string): Iterable<Place> {
    const present = folders.map((folder) => this.subfoldersOf(folder));
    for (const subfolder of [...this.subfolders, ""]) {
      for (const [index, folder] of folders.entries()) {
        if (subfolder && !present[index].includes(subfolder)) continue;
        const open = (name: string): RomModule | undefined => {
          const module = this.openPath(within(folder, within(subfolder, name)));
          return module && { ...module, searchFolder: folder || "." };
        };
        yield { location: location ?? (folder || "."), open };
      }
    }
  }

  private *inProvider(provider: RomSource): Iterable<Place> {
    const { folder, location, isSysroot } = provider;
    // A guest may plant a link wherever it can write. Only its own files keep that link inside the sandbox.
    if (folder && this.files?.mayWrite(folder)) return yield* this.inGuestFolders([folder.path], location);
    const subfolders = folder ? this.subfoldersOf(folder.path) : isSysroot ? this.subfolders : [];
    for (const subfolder of subfolders)
      yield { location, open: (name) => provider.open(within(subfolder, name)) };
    yield provider;
  }

  private subfoldersOf(folder: string): readonly string[] {
    const { files, providers, subfolders } = this;
    if (files === undefined || subfolders.length === 0) return subfolders;
    const known = this.subfoldersByFolder.get(folder);
    if (known !== undefined) return known;

    const topOf = (subfolder: string): string => subfolder.split("/")[0];
    const tops = [...new Set(subfolders.map(topOf))].filter((top) => {
      const path = within(folder, top);
      const onHost = providers.some((it) => it.folder?.path === folder) ? path : files.absolute(path);
      return providers.some((provider) => provider.mayHold?.(onHost)) || files.has(path);
    });
    const present = subfolders.filter((subfolder) => tops.includes(topOf(subfolder)));
    if (folder.startsWith("/")) this.subfoldersByFolder.set(folder, present);
    return present;
  }

  private openPath(path: string): RomModule | undefined {
    let module = this.files?.open(path);
    for (const provider of this.providers)
      module ??= provider.openPath?.(this.files?.absolute(path) ?? path, path);
    return module;
  }
}

/** An empty folder is the working directory. */
function within(folder: string, name: string): string {
  return folder ? `${folder.replace(/\/+$/, "")}/${name}` : name;
}
