// Most extensions that we lack trap by name. These reuse the encodings of F and D, and would run as something else.
import { decodeText } from "../../../base/text.js";
import type { ElfFile } from "../../elf/file.js";
import { findSection } from "../../elf/sections.js";
import { unlessDamaged } from "./recognise.js";

const CLASHING = ["Zcmp", "Zcmt", "Zfinx"];
/** The attributes start with the name of the instruction set, such as `rv32i2p1_zfinx1p0`. */
const MOST_BYTES = 4096;

/** Those that the file says it was built for. */
export function clashingExtensionsOf(file: ElfFile): string[] {
  const attributes = unlessDamaged(() => {
    const section = findSection(file, ".riscv.attributes");
    return (
      section &&
      decodeText(file.read(section.offset, Math.min(section.size, MOST_BYTES), "the attributes").bytes)
    );
  });
  return CLASHING.filter((name) => attributes?.includes(`_${name.toLowerCase()}`));
}
