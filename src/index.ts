// The entry under Node. What needs the host's files takes `nodePlatform`; src/browser.ts exports the same names.
import { openLibraryOn } from "./api/library/open.js";
import { inspectOn, linkOn } from "./api/link/index.js";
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
import { nodePlatform } from "./node/platform.js";

export { type Detail, ElfhostError, type ErrorCode, type GuestFault } from "../base/errors.js";
export { hostFunction } from "./api/host-functions/definition.js";
export { createMachine } from "./api/machine.js";
export type * from "./api/types.js";

/** Runs a Linux program or a component to its end. */
export function run(source: string | Uint8Array, options?: RunOptions): Promise<RunResult> {
  return runOn(nodePlatform, source, options);
}

/** Loads a shared library by its path, its bytes or its bare name, and runs its constructors. */
export function openLibrary(source: string | Uint8Array, options?: LibraryOptions): Promise<Library> {
  return openLibraryOn(nodePlatform, source, options);
}

/** Links a program or a library without running it, and tells what the linker did. */
export function link(source: string | Uint8Array, options?: LinkOptions): Promise<LinkReport> {
  return linkOn(nodePlatform, source, options);
}

/** Tells what one ELF file holds, and what the parent would do with it. */
export function inspect(source: string | Uint8Array): Promise<Inspection> {
  return inspectOn(nodePlatform, source);
}
