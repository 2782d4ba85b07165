import type { RomDataspace } from "../../memory/dataspace.js";

/** The ROM module under which the parent serves the program itself. */
export const BINARY = "binary";

export interface RomModule {
  /** Where it came from, as messages show it. */
  readonly path: string;
  readonly dataspace: RomDataspace;
}

export interface RomRequest {
  readonly name: string;
  /** Who asks, safe to print. */
  readonly neededBy: string;
  /** Why a module of that name is of no use, so that the search goes on; undefined if it will do. */
  readonly objection?: (module: RomModule) => string | undefined;
}

/** The linker's only way to bytes. A denied request throws. */
export interface RomService {
  session(request: RomRequest): RomModule;
}
