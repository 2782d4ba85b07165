// The entry in a browser. It has the names of src/index.ts, with `browserPlatform` for `nodePlatform`.
import { runOn } from "./api/run.js";
import { browserPlatform } from "./api/platform.js";
import type { RunOptions, RunResult } from "./api/types.js";

export { type Detail, ElfhostError, type ErrorCode } from "../base/errors.js";
export { createMachine } from "./api/machine.js";
export type * from "./api/types.js";

/** Runs a Linux program or a component to its end. */
export function run(source: string | Uint8Array, options?: RunOptions): Promise<RunResult> {
  return runOn(browserPlatform, source, options);
}
