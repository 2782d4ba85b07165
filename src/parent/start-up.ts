import { type Detail, ElfhostError } from "../../base/errors.js";
import { ET } from "../elf/constants.js";
import { DynamicSection } from "../elf/dynamic.js";
import type { ElfFile } from "../elf/file.js";

/** The interpreter of a component, and the name of the linker's image. */
export const LINKER_IMAGE = "ld.lib.so";

export type ProgramKind = "static" | "component" | "dynamic Linux";

const otherTypes: Readonly<Record<number, string | undefined>> = {
  [ET.REL]: "an object file that has not been linked",
  [ET.CORE]: "a core dump",
};

/** The start-up decision. Sections, symbols and the file's name have no say in it. */
export function kindOf(file: ElfFile): ProgramKind {
  if (file.type !== ET.EXEC && file.type !== ET.DYN) {
    throw notAProgram(file, otherTypes[file.type] ?? `of ELF type ${file.type}`);
  }
  const { interpreter } = file;
  if (interpreter !== undefined)
    return interpreter.split("/").at(-1) === LINKER_IMAGE ? "component" : "dynamic Linux";
  if (file.type === ET.DYN && file.entry === 0) {
    throw notAProgram(file, "a shared library", [
      "hint",
      `elfhost link takes a library; a component names ${LINKER_IMAGE} as its interpreter`,
    ]);
  }
  return "static";
}

/** The same for what is only to be linked, which may be a library. */
export function kindToLink(file: ElfFile): ProgramKind {
  if (file.type !== ET.DYN || file.interpreter !== undefined) return kindOf(file);
  return new DynamicSection(file).needed.includes(LINKER_IMAGE) ? "component" : "dynamic Linux";
}

function notAProgram(file: ElfFile, what: string, ...details: Detail[]): ElfhostError {
  return new ElfhostError("UNSUPPORTED_ELF", `${file.label} is ${what}, not a program`, details);
}
