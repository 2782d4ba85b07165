// Whether a static program is firmware or a Linux program. docs/firmware.md gives the rules to users.
import { ElfhostError } from "../../../base/errors.js";
import { HTIF_WORD_BYTES, type HtifPorts } from "../../board/htif.js";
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

/** By their symbols, or in a stripped file by their section, where the second is at the largest power of two. */
export function htifPortsOf(file: ElfFile, addressLimit = Infinity): HtifPorts | undefined {
  const isWord = (address = 0): boolean => address > 0 && address + HTIF_WORD_BYTES <= addressLimit;
  const { tohost, fromhost } = Object.fromEntries(symbolsIn(file, ["tohost", "fromhost"]));
  if (isWord(tohost)) return { tohost, fromhost: isWord(fromhost) ? fromhost : undefined };
  const section = unlessDamaged(() => findSection(file, ".tohost") ?? findSection(file, ".htif"));
  if (section === undefined || !isWord(section.address)) return undefined;
  const { address, size } = section;
  const second = address + 2 ** Math.floor(Math.log2(size - HTIF_WORD_BYTES));
  const hasTwo = size >= 2 * HTIF_WORD_BYTES && isWord(second);
  return hasTwo ? { tohost: address, fromhost: second, isGuessed: true } : { tohost: address };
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
    callsAsNewlib: signs.some((it) => it.callsAsNewlib),
  };
}

function startUpCode(file: ElfFile): Uint8Array {
  const load = file.loadAt(file.entry, 1);
  const within = file.entry - (load?.address ?? 0);
  const length = Math.min(START_UP_CODE, (load?.fileSize ?? 0) - within);
  return load && length > 0 ? file.read(load.offset + within, length, "e_entry").bytes : new Uint8Array(0);
}

/** For a file that `mayBeFirmware` and is not: whether its system calls are those of the proxy kernel. */
export function usesNewlib(file: ElfFile, support: FirmwareSupport): boolean {
  if (support.isEmbedded(file)) return true;
  return support.startsAsNewlib(startUpCode(file)) || signsOf(file, support).callsAsNewlib;
}

/** For a file that `mayBeFirmware`. */
export function isFirmware(file: ElfFile, support: FirmwareSupport): boolean {
  const { isPrivileged, usesSemihosting, makesSystemCalls } = signsOf(file, support);
  if (usesSemihosting) return true;
  const hasHtif = htifPortsOf(file) !== undefined;
  if (hasHostedLayout(file)) return hasHtif && !makesSystemCalls;
  if (hasHtif || !makesSystemCalls) return true;
  const isCopiedAtStart = file.loads.some(
    ({ address, physicalAddress, fileSize }) => fileSize > 0 && physicalAddress !== address,
  );
  const isInRam = file.entry >= RAM.start && file.entry < RAM.start + RAM.size;
  const hasBoardLayout = isInRam || isCopiedAtStart;
  // A Linux program may hold such an instruction too: as data, in code that never runs, or to catch its SIGILL.
  if (isPrivileged) return hasBoardLayout || !support.startsAsHosted(startUpCode(file));
  // Its system calls go to the host either way. What is left to decide is whether it needs the board's memory.
  return hasBoardLayout && support.setsOwnStack(startUpCode(file));
}
