import { dirname } from "node:path";
import type { Platform } from "../api/platform.js";
import { fileRoms, folderRoms, openProgram, sysrootRoms } from "./roms.js";
import { findSysroot } from "./sysroot.js";

/** The part of a platform that the API and the command line share under Node. */
export const commonPlatform: Omit<Platform, "view"> = {
  openFile: openProgram,
  fileRoms: (paths) => (paths.length > 0 ? [fileRoms(paths)] : []),
  folderRoms,
  folderOf: dirname,
  findSysroot,
  sysrootRoms: ({ path }, architecture) => sysrootRoms(path, architecture),
  decodeBase64: (text) => Buffer.from(text, "base64"),
  nextTurn: () => new Promise((resolve) => setImmediate(resolve)),
  canDisassemble: () => true,
};
