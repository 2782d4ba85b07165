// The entry in a browser. It has the names of src/index.ts, with `browserPlatform` for `nodePlatform`.
export { type Detail, ElfhostError, type ErrorCode } from "../base/errors.js";
export { createMachine } from "./api/machine.js";
export type * from "./api/types.js";
