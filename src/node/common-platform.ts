import { posix } from "node:path";
import type { Platform } from "../api/platform.js";
import { typedPath } from "./paths.js";
import { fileRoms, folderRoms, openProgram, sysrootRoms } from "./roms.js";
import { findSysroot } from "./sysroot.js";

/** The part of a platform that the API and the command line share under Node. */
export const commonPlatform: Omit<Platform, "view"> = {
  pathOf: typedPath,
  openFile: openProgram,
  fileRoms: (paths) => (paths.length > 0 ? [fileRoms(paths)] : []),
  folderRoms,
  folderOf: posix.dirname,
  findSysroot,
  sysrootRoms: ({ path }, architecture) => sysrootRoms(path, architecture),
  decodeBase64: (text) => Buffer.from(text, "base64"),
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  canDisassemble: () => true,
};
