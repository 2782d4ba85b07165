// The entry under Node. What needs the host's files takes `nodePlatform`; src/browser.ts exports the same names.
export { type Detail, ElfhostError, type ErrorCode } from "../base/errors.js";
export { createMachine } from "./api/machine.js";
export type * from "./api/types.js";
