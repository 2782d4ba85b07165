// The guest linker: the program's own interpreter links it, as under Linux and qemu-user.
import { ElfhostError } from "../../base/errors.js";
import { type Phrase, phrase, term } from "../../base/phrase.js";
import { printable } from "../../base/text.js";
import { alignUp, PAGE_SIZE } from "../../memory/page.js";
import { ET } from "../elf/constants.js";
import { ElfFile } from "../elf/file.js";
import { LoadedObject } from "../linker/object.js";
import { requiredBias } from "../linker/loading/placement.js";
import { bareName } from "../linker/rom.js";
import { attachSegments } from "../linker/loading/segments.js";
import type { LinkerSettings } from "../linker/settings.js";
import { SystemError } from "../linux/basics/errno.js";
import type { LinuxProcess } from "../linux/process/process.js";
import { lastResortFolders } from "./guest-search-path.js";
import { imageOf } from "./program-image.js";
import type { LinuxRuntime } from "./runtime.js";
import type { LinkSetup } from "./shim/link.js";
import { attachProgram, kernelRuntime } from "./static-program.js";

export function startWithGuestLinker(program: LoadedObject, setup: LinkSetup): LinuxRuntime {
  const { linux, settings } = setup;
  const { cpu } = linux;
  const interpreter = openInterpreter(program, linux);
  refuseHostSettings(settings, [program, interpreter]);
  passSettings(setup);

  attachProgram(program, cpu, settings.bases);
  const { file, span } = interpreter;
  interpreter.bias =
    requiredBias(interpreter, settings.bases) ??
    alignUp(linux.mappings.findPlace(span.size + span.alignment - PAGE_SIZE) - span.start, span.alignment);
  attachSegments(file, cpu.memory.regions, interpreter.bias);

  const { bias: base } = interpreter;
  linux.start({ ...imageOf(program), interpreter: { base, entry: base + file.entry } });
  return kernelRuntime(linux, [program, interpreter]);
}

/** The file that `PT_INTERP` names, from among the guest's. It is not in memory yet. */
export function openInterpreter({ file: program }: LoadedObject, linux: LinuxProcess): LoadedObject {
  const path = program.interpreter ?? "";
  const what = `${printable(path)} (the interpreter of ${program.label})`;
  let file: ElfFile;
  try {
    file = new ElfFile(linux.openRom(path).dataspace, path);
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    if (error.code === "EACCES" || error.code === "EISDIR")
      throw new ElfhostError("FILE_UNREADABLE", `cannot read ${what}: ${error.code}`);
    throw new ElfhostError(
      "LIBRARY_NOT_FOUND",
      `${printable(path)} not found (the interpreter of ${program.label})`,
      [
        [
          "hint",
          phrase`pass ${term("sysroot")} with the ${program.machineName} libraries that the program was built for`,
        ],
      ],
    );
  }
  if (file.machineName !== program.machineName) {
    throw new ElfhostError(
      "UNSUPPORTED_ELF",
      `${what} is ${file.machineName}, the program is ${program.machineName}`,
    );
  }
  if (file.type !== ET.DYN && file.type !== ET.EXEC)
    throw new ElfhostError("UNSUPPORTED_ELF", `${what} is not a program`);
  return new LoadedObject(bareName(path), file, linux.abi);
}

function refuse(what: Phrase, hint: Phrase): never {
  throw new ElfhostError("USAGE", phrase`${what} does not work with the guest linker`, [["hint", hint]]);
}

function refuseHostSettings(settings: LinkerSettings, attached: readonly LoadedObject[]): void {
  const names = attached.flatMap(({ userNames }) => userNames);
  for (const name of settings.bases?.keys() ?? []) {
    if (names.includes(name)) continue;
    refuse(
      phrase`${term("bases")} for ${printable(name)}`,
      "only the program and its interpreter can be pinned",
    );
  }
  if (settings.areaSize !== undefined) refuse(term("linkerArea"), "only the host linker has a linker area");
  if (settings.verbose !== undefined)
    refuse(term("linkerReport"), phrase`glibc's loader reports with ${term("loaderReport")}`);
}

/** A loader takes its settings from variables, which the program then sees too. */
function passSettings(setup: LinkSetup): void {
  const { linux, settings, files } = setup;
  const { preload = [] } = settings;
  const { environment = {}, libraryFolders = [] } = linux.options;
  for (const name of preload) {
    if (/[\s:]/.test(name))
      refuse(phrase`${term("preload")} of a name with a space or a colon`, `rename ${printable(name)}`);
    if (name.includes("/") && !files.has(name))
      throw new ElfhostError(
        "LIBRARY_NOT_FOUND",
        phrase`${printable(name)} not found (named by ${term("preload")})`,
      );
  }
  for (const folder of libraryFolders) {
    if (/[;:]/.test(folder))
      refuse(phrase`${term("roms")} of a name with a colon or semicolon`, `rename ${printable(folder)}`);
  }

  const extend = (name: string, values: readonly string[]): void => {
    // A program that a guest executes has inherited them.
    const added = values.filter(
      (value) => !linux.family.hasExecuted || !environment[name]?.split(":").includes(value),
    );
    if (added.length > 0) linux.setVariable(name, [environment[name] || [], added].flat().join(":"));
  };
  extend("LD_PRELOAD", preload);
  const libraryPath = [environment.LD_LIBRARY_PATH || [], libraryFolders].flat().join(":");
  extend("LD_LIBRARY_PATH", [...libraryFolders, ...lastResortFolders(setup, libraryPath)]);
  if (settings.bindNow) linux.setVariable("LD_BIND_NOW", "1");
}
