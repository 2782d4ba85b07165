// libc starts only under a program. A library gets one that is made of headers, and does nothing but need it.
import { PAGE_SIZE, alignUp } from "../../../memory/page.js";
import { DF_1, DT, ET, PF, PT } from "../../elf/constants.js";
import { oneBucketHash, packStrings, packWords, WORD } from "../../elf/encode.js";
import type { ElfFile } from "../../elf/file.js";

/** Its path, as messages show it. */
export const CARRIER = "the host";

/** The parts of the ELF header that say which machine and ABI it is for: up to `e_entry`. */
const IDENTITY_SIZE = 24;
const E_TYPE = 16;
const MOST_SEGMENTS = 6;
/** Room for the trap that takes the place of its first instruction. */
const CODE_SIZE = 16;

/** A PIE for the machine of `model`. */
export function carrierImage(model: ElfFile, needed: readonly string[], interpreter?: string): Uint8Array {
  const { header, segment, symbol } = model.layout;
  const strings = packStrings("", ...needed, interpreter ?? "");
  const [, ...names] = strings.offsets;

  // The first page has all that is not written to, and the next has the dynamic section.
  const entry = header.bytes + MOST_SEGMENTS * segment.bytes;
  const hash = entry + CODE_SIZE;
  const symbols = hash + 2 * WORD;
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
  const dynamicSize = entries.length * WORD;
  const path = text + names[needed.length];
  const others = [
    ...(interpreter ? [[PT.INTERP, PF.R, path, text + strings.bytes.length - path, 1]] : []),
    [PT.LOAD, PF.R | PF.X, 0, dynamic, PAGE_SIZE],
    [PT.LOAD, PF.R | PF.W, dynamic, dynamicSize, PAGE_SIZE],
    [PT.DYNAMIC, PF.R | PF.W, dynamic, dynamicSize, WORD],
    [PT.GNU_STACK, PF.R | PF.W, 0, 0, WORD],
  ];
  const segments = [[PT.PHDR, PF.R, header.bytes, (others.length + 1) * segment.bytes, WORD], ...others];

  const image = new Uint8Array(dynamic + dynamicSize);
  const view = new DataView(image.buffer);
  const setWord = (at: number, value: number): void => view.setBigUint64(at, BigInt(value), true);
  image.set(model.header.bytes.subarray(0, IDENTITY_SIZE));
  view.setUint16(E_TYPE, ET.DYN, true);
  view.setUint32(header.flags, model.flags, true);
  setWord(header.entry, entry);
  setWord(header.phoff, header.bytes);
  view.setUint16(header.phentsize, segment.bytes, true);
  view.setUint16(header.phnum, segments.length, true);
  segments.forEach(([type, flags, address, size, alignment], index) => {
    const at = header.bytes + index * segment.bytes;
    view.setUint32(at + segment.type, type, true);
    view.setUint32(at + segment.flags, flags, true);
    for (const field of [segment.offset, segment.vaddr]) setWord(at + field, address);
    for (const field of [segment.filesz, segment.memsz]) setWord(at + field, size);
    setWord(at + segment.align, alignment);
  });
  image.set(oneBucketHash(1), hash);
  image.set(strings.bytes, text);
  image.set(packWords(entries), dynamic);
  return image;
}
