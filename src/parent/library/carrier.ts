// libc starts only under a program. A library gets one that is made of headers, and does nothing but need it.
import { PAGE_SIZE, alignUp } from "../../../memory/page.js";
import { DF_1, DT, ET, PF, PT } from "../../elf/constants.js";
import { oneBucketHash, packHeaders, packStrings, packWords, segmentAt } from "../../elf/encode.js";
import type { ElfFile } from "../../elf/file.js";

/** Its path, as messages show it. */
export const CARRIER = "the host";

const MOST_SEGMENTS = 6;
/** Room for the trap that takes the place of its first instruction. */
const CODE_SIZE = 16;

/** A PIE for the machine of `model`. */
export function carrierImage(model: ElfFile, needed: readonly string[], interpreter?: string): Uint8Array {
  const { layout, ident, machine, flags } = model;
  const { header, segment, symbol, wordBytes } = layout;
  const strings = packStrings("", ...needed, interpreter ?? "");
  const [, ...names] = strings.offsets;

  // The first page has all that is not written to, and the next has the dynamic section.
  const entry = header.bytes + MOST_SEGMENTS * segment.bytes;
  const hash = entry + CODE_SIZE;
  const hashTable = oneBucketHash(1);
  const symbols = hash + hashTable.length;
  const text = symbols + symbol.bytes;
  const dynamic = alignUp(text + strings.bytes.length);
  const entries = [
    ...needed.map((_, index) => [DT.NEEDED, names[index]]),
    [DT.HASH, hash],
    [DT.SYMTAB, symbols, DT.SYMENT, symbol.bytes],
    [DT.STRTAB, text, DT.STRSZ, strings.bytes.length],
    [DT.FLAGS_1, DF_1.PIE],
    [DT.DEBUG, 0],
    [DT.NULL, 0],
  ].flat();
  const dynamicSize = entries.length * wordBytes;
  const path = text + names[needed.length];
  const others = [
    ...(interpreter ? [segmentAt(PT.INTERP, PF.R, path, text + strings.bytes.length - path, 1)] : []),
    segmentAt(PT.LOAD, PF.R | PF.X, 0, dynamic, PAGE_SIZE),
    segmentAt(PT.LOAD, PF.R | PF.W, dynamic, dynamicSize, PAGE_SIZE),
    segmentAt(PT.DYNAMIC, PF.R | PF.W, dynamic, dynamicSize, wordBytes),
    segmentAt(PT.GNU_STACK, PF.R | PF.W, 0, 0, wordBytes),
  ];
  const own = segmentAt(PT.PHDR, PF.R, header.bytes, (others.length + 1) * segment.bytes, wordBytes);

  const image = new Uint8Array(dynamic + dynamicSize);
  image.set(packHeaders(layout, { ident, type: ET.DYN, machine, flags, entry }, [own, ...others]));
  image.set(hashTable, hash);
  image.set(strings.bytes, text);
  image.set(packWords(entries, wordBytes), dynamic);
  return image;
}
