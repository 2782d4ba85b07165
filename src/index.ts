export { type Detail, ElfhostError, type ErrorCode } from "../base/errors.js";
