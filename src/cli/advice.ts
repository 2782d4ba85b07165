// Better hints for a program that cannot start. The parent and the linker know only what the guest sees, while the
// usual mistake is a file that lies in plain sight on the host.
import fs from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { type Detail, ElfhostError, type PhrasedDetail, phrasesOf } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { type MissingLibrary, missingLibraryOf } from "../api/load/missing-library.js";
import { ElfFile } from "../elf/file.js";
import { typedPath } from "../node/paths.js";
import { openProgram } from "../node/roms.js";
import { SYSROOT_VARIABLES } from "./options/start.js";
import type { Invocation } from "./command-line.js";
import * as value from "./options/values.js";

/** Advice is a courtesy: a file that cannot be read gives none, and the first error stands. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

const elfAt = (path: string): ElfFile | undefined =>
  attempt(() => new ElfFile(openProgram(typedPath(path)).dataspace, path));

const foldersIn = (variable: string): string[] =>
  (process.env[variable] ?? "").split(delimiter).filter(Boolean);

function forMissingProgram(name: string, sysroot: string | undefined): string | undefined {
  const places = name.includes("/") ? [""] : sysroot ? ["usr/bin", "bin"] : foldersIn("PATH");
  const meant = places.map((folder) => join(sysroot ?? "", folder, name)).find(elfAt);
  return meant && `the ELF file is named by its path on the host: try ${meant}`;
}

/** What lies at a path in the place of a file. */
function obstacleAt(path: string): string | undefined {
  if (attempt(() => fs.lstatSync(path)) === undefined) return undefined;
  const stats = attempt(() => fs.statSync(path));
  if (stats === undefined) return `${path} is a broken symbolic link, to ${fs.readlinkSync(path)}`;
  if (stats.isFile()) return undefined;
  if (stats.isDirectory()) return `${path} is a folder: name the ELF file itself`;
  return `${path} is ${stats.isFIFO() ? "a pipe" : "a device or a socket"}: save the bytes to a file first`;
}

function forObstructedLibrary(
  { name, folders }: MissingLibrary,
  served: readonly string[],
): string | undefined {
  const paths = name.includes("/") ? [name] : [...folders, ...served].map((folder) => join(folder, name));
  return paths.map(obstacleAt).find(Boolean);
}

/** A library that the real loader would have found, in a folder that the guest is not shown or not told of. */
function forHiddenLibrary(missing: MissingLibrary): string | undefined {
  if (missing.name.includes("/")) return undefined;
  const holdsIt = (folder: string): boolean =>
    elfAt(join(folder, missing.name))?.machineName === missing.machine;
  const hidden = missing.folders.find(holdsIt);
  if (hidden) return `it is on the host, where the guest cannot see it: pass --rom ${resolve(hidden)}`;
  const untold = foldersIn("LD_LIBRARY_PATH").find(holdsIt);
  return untold && `the guest does not inherit LD_LIBRARY_PATH: pass --rom ${untold}`;
}

function forWrongSysroot(path: string, sysroot: string | undefined): string | undefined {
  const interpreter = elfAt(path)?.interpreter;
  if (interpreter === undefined) return undefined;
  // The interpreter may be an absolute link, which only the guest can follow.
  const isRoot = (folder: string): boolean =>
    attempt(() => fs.lstatSync(join(folder, interpreter))) !== undefined;
  // Where /lib leads to /usr/lib, /usr looks like a root too.
  let folder = dirname(fs.realpathSync.native(path));
  while (folder !== dirname(folder) && (!isRoot(folder) || isRoot(dirname(folder)))) folder = dirname(folder);
  if (sysroot === undefined && folder === dirname(folder)) return undefined;
  if (folder === sysroot || !isRoot(folder)) return undefined;
  if (folder !== dirname(folder)) return `the program lies in a sysroot: pass --sysroot ${folder}`;
  const own = join(sysroot ?? "", resolve(path));
  return elfAt(own) && `the ELF file is named by its path on the host: try ${own}`;
}

function adviceFor(error: ElfhostError, { options, operands: [program] }: Invocation): string | undefined {
  const flags = new value.OptionValues<"sysroot" | "rom">(options);
  const given = flags.last("sysroot", value.folder, SYSROOT_VARIABLES);
  const sysroot = given && fs.realpathSync.native(given);
  const library = missingLibraryOf(error);
  const forLibrary = (missing: MissingLibrary): string | undefined =>
    forHiddenLibrary(missing) ??
    forObstructedLibrary(missing, [...flags.all("rom", value.folder), dirname(program)]);
  switch (error.code) {
    case "FILE_NOT_FOUND":
      if (fs.existsSync(program)) return undefined;
      return forMissingProgram(program, sysroot) ?? obstacleAt(program);
    case "FILE_UNREADABLE":
      return obstacleAt(program);
    case "LIBRARY_NOT_FOUND":
    case "VERSION_NOT_FOUND":
      if (!fs.existsSync(program)) return obstacleAt(program);
      return (library && forLibrary(library)) || forWrongSysroot(program, sysroot);
    default:
      return undefined;
  }
}

/** A variable may have been set long ago, and for another architecture. */
function sysrootOrigin({ code }: ElfhostError, { options }: Invocation): Detail[] {
  if (code !== "LIBRARY_NOT_FOUND" && code !== "VERSION_NOT_FOUND") return [];
  const variable = new value.OptionValues<"sysroot">(options).variableFor("sysroot", SYSROOT_VARIABLES);
  return variable ? [["sysroot", printable(`${process.env[variable]}, from ${variable}`)]] : [];
}

/** The error with a hint that fits this host in place of its general one, if there is such a hint. */
export function withAdvice<T>(error: T, invocation: Invocation): T | ElfhostError {
  if (!(error instanceof ElfhostError)) return error;
  const advice = attempt(() => adviceFor(error, invocation));
  const origin = sysrootOrigin(error, invocation);
  if (advice === undefined && origin.length === 0) return error;
  const { message, details } = phrasesOf(error);
  const facts = details.filter(([label]) => label !== "hint");
  const hints: PhrasedDetail[] = advice
    ? [["hint", printable(advice)]]
    : details.filter(([label]) => label === "hint");
  return new ElfhostError(error.code, message, [...facts, ...origin, ...hints]);
}
