// The entry in a browser. It has the names of src/index.ts, with `browserPlatform` for `nodePlatform`.
import { openLibraryOn } from "./api/library/open.js";
import { inspectOn, linkOn } from "./api/link/index.js";
import { browserPlatform } from "./api/platform.js";
import { runOn } from "./api/run.js";
import type {
  Inspection,
  Library,
  LibraryOptions,
  LinkOptions,
  LinkReport,
  RunOptions,
  RunResult,
} from "./api/types.js";

export { type Detail, ElfhostError, type ErrorCode, type GuestFault } from "../base/errors.js";
export { hostFunction } from "./api/host-functions/definition.js";
export { createMachine } from "./api/machine.js";
export type * from "./api/types.js";

/** Runs a Linux program or a component to its end. */
export function run(source: string | Uint8Array, options?: RunOptions): Promise<RunResult> {
  return runOn(browserPlatform, source, options);
}

/** Loads a shared library by its path, its bytes or its bare name, and runs its constructors. */
export function openLibrary(source: string | Uint8Array, options?: LibraryOptions): Promise<Library> {
  return openLibraryOn(browserPlatform, source, options);
}

/** Links a program or a library without running it, and tells what the linker did. */
export function link(source: string | Uint8Array, options?: LinkOptions): Promise<LinkReport> {
  return linkOn(browserPlatform, source, options);
}

/** Tells what one ELF file holds, and what the parent would do with it. */
export function inspect(source: string | Uint8Array): Promise<Inspection> {
  return inspectOn(browserPlatform, source);
}
