// Whether a static program is firmware or a Linux program. docs/firmware.md gives the rules to users.
import { ElfhostError } from "../../../base/errors.js";
import { RAM } from "../../board/virt-layout.js";
import { PF, SHF, SHT } from "../../elf/constants.js";
import type { ElfFile } from "../../elf/file.js";
import { findSection, readSections, readSymbolSection } from "../../elf/sections.js";
import { hasHostedLayout } from "../start-up.js";
import type { CodeSigns, FirmwareSupport } from "./support.js";

/** No more of a file's code than this is looked at, and of the code at its entry. */
const [MOST_CODE, START_UP_CODE] = [16 * 2 ** 20, 512];

/** A loader needs no section, so damaged ones only cost what they would have told. */
export function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ElfhostError) return undefined;
    throw error;
  }
}

/** The values of those of these symbols that the file defines, local or not. */
export function symbolsIn(file: ElfFile, names: readonly string[]): Map<string, number> {
  const found = new Map<string, number>();
  unlessDamaged(() => {
    const symbols = readSymbolSection(file, SHT.SYMTAB);
    for (let index = 1; symbols && index < symbols.count; index++)
      if (symbols.isDefined(index) && names.includes(symbols.name(index)))
        found.set(symbols.name(index), symbols.value(index));
  });
  return found;
}

/** Sections tell code from the constants beside it. */
function signsOf(file: ElfFile, support: FirmwareSupport): CodeSigns {
  const sections = unlessDamaged(() =>
    readSections(file).filter(({ flags, type }) => flags & SHF.EXECINSTR && type !== SHT.NOBITS),
  );
  const parts = sections?.length
    ? sections
    : file.loads
        .filter(({ flags }) => flags & PF.X)
        .map(({ offset, fileSize }) => ({ offset, size: fileSize }));
  let room = MOST_CODE;
  const signs = parts.flatMap(({ offset, size }) => {
    const length = Math.min(size, room);
    room -= length;
    return unlessDamaged(() => support.signsIn(file.read(offset, length, "the code").bytes)) ?? [];
  });
  return {
    isPrivileged: signs.some((it) => it.isPrivileged),
    usesSemihosting: signs.some((it) => it.usesSemihosting),
    makesSystemCalls: signs.some((it) => it.makesSystemCalls),
  };
}

function startsOnOwnStack(file: ElfFile, support: FirmwareSupport): boolean {
  const load = file.loadAt(file.entry, 1);
  if (load === undefined) return false;
  const within = file.entry - load.address;
  const length = Math.min(START_UP_CODE, load.fileSize - within);
  return length > 0 && support.setsOwnStack(file.read(load.offset + within, length, "e_entry").bytes);
}

/** For a file that `mayBeFirmware`. */
export function isFirmware(file: ElfFile, support: FirmwareSupport): boolean {
  const { isPrivileged, usesSemihosting, makesSystemCalls } = signsOf(file, support);
  if (usesSemihosting) return true;
  const hasHtif =
    symbolsIn(file, ["tohost", "fromhost"]).size === 2 || !!unlessDamaged(() => findSection(file, ".tohost"));
  if (hasHostedLayout(file)) return hasHtif && !makesSystemCalls;
  if (hasHtif || isPrivileged || !makesSystemCalls) return true;
  // Its system calls go to the host either way. What is left to decide is whether it needs the board's memory.
  const isCopiedAtStart = file.loads.some(
    ({ address, physicalAddress, fileSize }) => fileSize > 0 && physicalAddress !== address,
  );
  const isInRam = file.entry >= RAM.start && file.entry < RAM.start + RAM.size;
  return (isInRam || isCopiedAtStart) && startsOnOwnStack(file, support);
}
