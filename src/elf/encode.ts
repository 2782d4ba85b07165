// The pieces of the ELF images that the host writes itself. They are little-endian, and of either class.
import { encodeText } from "../../base/text.js";
import { EI, ELF_MAGIC, ELFDATA, EV_CURRENT, STB } from "./constants.js";
import type { Segment } from "./file.js";
import type { ElfLayout } from "./layout.js";

/** The index of a section that is neither undefined nor special. */
const ANY_SECTION = 1;

export interface HeaderFields {
  /** The `e_ident` of a file whose OS ABI it shall have too. */
  readonly ident?: Uint8Array;
  readonly type: number;
  readonly machine: number;
  readonly flags?: number;
  readonly entry?: number;
}

/** `physicalAddress` is the virtual one, unless it is given. */
export type SegmentFields = Omit<Segment, "physicalAddress"> & { readonly physicalAddress?: number };

export interface GlobalSymbol {
  /** An offset in the string table. */
  readonly name: number;
  readonly type: number;
  readonly value: number;
  readonly size: number;
}

type Field = readonly [at: number, bytes: number, value: number];

/** Records of one size, one after the other. What no field covers is zero. */
function packRecords(size: number, records: readonly (readonly Field[])[]): Uint8Array {
  const packed = new Uint8Array(records.length * size);
  records.forEach((fields, index) => {
    for (const [at, bytes, value] of fields) {
      for (let byte = 0, rest = value; byte < bytes && rest !== 0; byte++, rest = Math.floor(rest / 256))
        packed[index * size + at + byte] = rest;
    }
  });
  return packed;
}

/** Each is taken modulo the size of a word. */
export function packWords(words: readonly (number | bigint)[], wordBytes: number): Uint8Array {
  const wide = BigUint64Array.from(words, BigInt);
  if (wordBytes === 8) return new Uint8Array(wide.buffer);
  return new Uint8Array(new Uint32Array(wide.buffer).filter((_, half) => half % 2 === 0).buffer);
}

/** The start of a file that has no sections: the ELF header, and right behind it the program headers. */
export function packHeaders(
  layout: ElfLayout,
  fields: HeaderFields,
  segments: readonly SegmentFields[],
): Uint8Array {
  const { header, wordBytes } = layout;
  const table = packSegments(layout, segments);
  const packed = packRecords(header.bytes + table.length, [
    [
      [EI.CLASS, 1, layout.fileClass],
      [EI.DATA, 1, ELFDATA.LSB],
      [EI.VERSION, 1, EV_CURRENT],
      [header.type, 2, fields.type],
      [header.machine, 2, fields.machine],
      [header.version, 4, EV_CURRENT],
      [header.entry, wordBytes, fields.entry ?? 0],
      [header.phoff, wordBytes, header.bytes],
      [header.flags, 4, fields.flags ?? 0],
      [header.ehsize, 2, header.bytes],
      [header.phentsize, 2, layout.segment.bytes],
      [header.phnum, 2, segments.length],
    ],
  ]);
  packed.set(fields.ident ?? ELF_MAGIC);
  packed.set(table, header.bytes);
  return packed;
}

export function packSegments(
  { segment: field, wordBytes }: ElfLayout,
  segments: readonly SegmentFields[],
): Uint8Array {
  return packRecords(
    field.bytes,
    segments.map((segment) => [
      [field.type, 4, segment.type],
      [field.flags, 4, segment.flags],
      [field.offset, wordBytes, segment.offset],
      [field.vaddr, wordBytes, segment.address],
      [field.paddr, wordBytes, segment.physicalAddress ?? segment.address],
      [field.filesz, wordBytes, segment.fileSize],
      [field.memsz, wordBytes, segment.memorySize],
      [field.align, wordBytes, segment.alignment],
    ]),
  );
}

/** A segment of an image that lies in memory just as in its file. */
export function segmentAt(
  type: number,
  flags: number,
  address: number,
  size: number,
  alignment: number,
): SegmentFields {
  return { type, flags, offset: address, address, fileSize: size, memorySize: size, alignment };
}

/** A symbol table: the empty symbol 0, and then these definitions. */
export function packSymbols(
  { symbol: field, wordBytes }: ElfLayout,
  symbols: readonly GlobalSymbol[],
): Uint8Array {
  const records = symbols.map(({ name, type, value, size }): Field[] => [
    [field.name, 4, name],
    [field.info, 1, (STB.GLOBAL << 4) | type],
    [field.shndx, 2, ANY_SECTION],
    [field.value, wordBytes, value],
    [field.size, wordBytes, size],
  ]);
  return packRecords(field.bytes, [[], ...records]);
}

/** A `DT_HASH` with one bucket, whose chain leads from the last symbol down to the first. `count` includes symbol 0. */
export function oneBucketHash(count: number): Uint8Array {
  const chain = Array.from({ length: count }, (_, index) => Math.max(index - 1, 0));
  return new Uint8Array(Uint32Array.from([1, count, count - 1, ...chain]).buffer);
}

/** Each with its NUL, one after the other, and where each one begins. */
export function packStrings(...strings: string[]): { bytes: Uint8Array; offsets: number[] } {
  const bytes = encodeText(strings.map((text) => `${text}\0`).join(""));
  let next = 0;
  const offsets = strings.map(() => {
    const start = next;
    next = bytes.indexOf(0, start) + 1;
    return start;
  });
  return { bytes, offsets };
}
