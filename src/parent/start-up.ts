import { ElfhostError } from "../../base/errors.js";
import { phrase, term } from "../../base/phrase.js";
import { RAM } from "../board/virt-layout.js";
import { ET, PT } from "../elf/constants.js";
import { DynamicSection } from "../elf/dynamic.js";
import type { ElfFile } from "../elf/file.js";
import { checkIsLinked } from "../elf/mistakes.js";
import { bareName } from "../linker/rom.js";

/** The interpreter of a component, and the name of the linker's image. */
export const LINKER_IMAGE = "ld.lib.so";

export type ProgramKind = "static" | "component" | "dynamic Linux";

/** The start-up decision. Sections, symbols and the file's name have no say in it. */
export function kindOf(file: ElfFile): ProgramKind {
  checkIsLinked(file);
  const { interpreter } = file;
  if (interpreter !== undefined)
    return bareName(interpreter) === LINKER_IMAGE ? "component" : "dynamic Linux";
  if (isOnlyLibrary(file)) {
    throw new ElfhostError("UNSUPPORTED_ELF", `${file.label} is a shared library, not a program`, [
      [
        "hint",
        phrase`${term("libraryLoader")} takes a library; a component names ${LINKER_IMAGE} as its interpreter`,
      ],
    ]);
  }
  return "static";
}

/** Where the link editors' default scripts begin a RISC-V program, its headers included. */
const USUAL_BASE = 0x1_0000;

/** Whether it was linked for a loader, and not for a board's memory. */
export function hasHostedLayout(file: ElfFile): boolean {
  // `-Ttext` moves the code, and may leave the headers and a note behind.
  if (file.entry >= RAM.start && file.entry < RAM.start + RAM.size) return false;
  return (
    file.segment(PT.PHDR) !== undefined ||
    file.loads.some(({ offset, address }) => offset === 0 && address === USUAL_BASE)
  );
}

/** A quick look that rules out what a Linux toolchain makes by default. `isFirmware` decides about the rest. */
export function mayBeFirmware(file: ElfFile): boolean {
  if (file.type !== ET.EXEC || file.interpreter !== undefined) return false;
  return !hasHostedLayout(file) || file.segment(PT.GNU_STACK) === undefined;
}

/** Older link editors give a library an entry too. Without an interpreter, though, nobody would load what it needs. */
export function isOnlyLibrary(file: ElfFile): boolean {
  if (file.type !== ET.DYN || file.interpreter !== undefined) return false;
  if (file.entry === 0) return true;
  try {
    const dynamic = new DynamicSection(file);
    return dynamic.has("SONAME") && !dynamic.hasFlag1("PIE") && dynamic.needed.length > 0;
  } catch (error) {
    // Linux starts a static PIE without reading these.
    if (error instanceof ElfhostError) return false;
    throw error;
  }
}

/** The same for what is only to be linked, which may be a library. */
export function kindToLink(file: ElfFile): ProgramKind {
  if (file.type !== ET.DYN || file.interpreter !== undefined) return kindOf(file);
  return new DynamicSection(file).needed.includes(LINKER_IMAGE) ? "component" : "dynamic Linux";
}
