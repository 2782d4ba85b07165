import type { Phrase } from "../../base/phrase.js";
import type { RomDataspace } from "../../memory/dataspace.js";

/** The ROM module under which the parent serves the program itself. */
export const BINARY = "binary";

/** The soname of glibc's libc. */
export const GLIBC = "libc.so.6";

/** The last part of a guest's path. */
export function bareName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export interface RomModule {
  /** Where it came from, as messages and the guest's link map show it. */
  readonly path: string;
  readonly dataspace: RomDataspace;
  /** Equal for two paths to one file. Default: the path. */
  readonly identity?: string;
  /** The folder that `$ORIGIN` stands for. Default: the path's. */
  readonly origin?: string;
  /** The guest's folder in or below which a search has found it. */
  readonly searchFolder?: string;
  /** Whether it stands for a library with host functions. It has every version, and may lack functions. */
  readonly isMadeByHost?: boolean;
}

export interface RomRequest {
  /** A name to search for, or a path if it has a slash. */
  readonly name: string;
  /** Who asks, safe to print. */
  readonly neededBy: Phrase;
  /** The guest's folders to search before any that the parent knows of. An empty one is the working directory. */
  readonly folders?: readonly string[];
  /** Leaves out the system's own folders, as `DF_1_NODEFLIB` asks. */
  readonly noSystemFolders?: boolean;
  /** Leaves out the folder of a Linux program, which no real loader searches. */
  readonly noProgramFolder?: boolean;
  /** Why a module of that name is of no use, so that the search goes on; undefined if it will do. */
  readonly objection?: (module: RomModule) => string | undefined;
}

/** The linker's only way to bytes. A denied request throws `LIBRARY_NOT_FOUND`. */
export interface RomService {
  session(request: RomRequest): RomModule;
}
