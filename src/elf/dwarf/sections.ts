// What the readers of DWARF share: its encodings, and the sections that hold it.
import { ElfhostError } from "../../../base/errors.js";
import { SHF } from "../constants.js";
import type { ElfFile } from "../file.js";
import { LARGEST_TABLE, LONGEST_PATH } from "../limits.js";
import { findSection } from "../sections.js";
import { inflate } from "./inflate.js";

const DWARF64 = 0xffff_ffff;
const ELFCOMPRESS_ZLIB = 1;
/** Ten bytes hold any number, but a link editor may pad one. */
const LONGEST_LEB = 20;
/** Pointer encodings. */
export const PE = { FORMAT: 0x0f, ULEB128: 1, SIGNED: 8, APPLICATION: 0x70, PCREL: 0x10 } as const;

/** Reads bytes that lie at `address` in the guest. Reading past their end throws a `RangeError`. */
export class DwarfCursor {
  constructor(
    private readonly bytes: Uint8Array,
    private readonly address: number,
    readonly wordBytes: number,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  part(at: number, end = this.end): DwarfCursor {
    return new DwarfCursor(this.bytes, this.address, this.wordBytes, at, Math.min(end, this.bytes.length));
  }

  byte(): number {
    if (this.at < 0 || this.at >= this.end) throw new RangeError("debug data is cut short");
    return this.bytes[this.at++];
  }

  /** The next `length` bytes, which it then skips. */
  take(length: number): DwarfCursor {
    if (!(length >= 0 && this.at + length <= this.end)) throw new RangeError("debug data is cut short");
    return this.part(this.at, (this.at += length));
  }

  /** A record that starts with its length, which also tells whether its offsets have 4 bytes or 8. */
  unit(): { record: DwarfCursor; offsetBytes: number } {
    const length = this.fixed(4);
    const is64 = length === DWARF64;
    return { record: this.take(is64 ? this.fixed(8) : length), offsetBytes: is64 ? 8 : 4 };
  }

  string(): string {
    const start = this.at;
    while (this.byte() !== 0) if (this.at - start > LONGEST_PATH) throw new RangeError("a name is too long");
    return new TextDecoder().decode(this.bytes.subarray(start, this.at - 1));
  }

  fixed(size: number, signed = false): number {
    if (size > 8) throw new RangeError("a number in debug data is too wide");
    let value = 0n;
    for (let index = 0; index < size; index++) value |= BigInt(this.byte()) << BigInt(8 * index);
    return Number(signed ? BigInt.asIntN(8 * size, value) : value);
  }

  leb(signed = false): number {
    for (let value = 0, scale = 1; scale < 128 ** LONGEST_LEB; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return signed && byte & 0x40 ? value - 128 * scale : value;
    }
    throw new RangeError("a number in debug data is too wide");
  }

  pointer(encoding: number): number {
    const base = (encoding & PE.APPLICATION) === PE.PCREL ? this.address + this.at : 0;
    const signed = (encoding & PE.SIGNED) !== 0;
    const format = encoding & PE.FORMAT & ~PE.SIGNED;
    if (format === PE.ULEB128) return base + this.leb(signed);
    return base + this.fixed(format === 0 ? this.wordBytes : 2 ** (format - 1), signed);
  }
}

/** What is damaged counts as absent. */
export function orAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError || error instanceof ElfhostError) return undefined;
    throw error;
  }
}

/** A section that is not loaded, such as `.debug_line`. Of the compressed forms, only zlib's is read. */
export function debugSection(file: ElfFile, name: string): DwarfCursor | undefined {
  const { wordBytes } = file.layout;
  return orAbsent(() => {
    const section = findSection(file, name);
    if (section === undefined) return undefined;
    const { bytes } = file.read(section.offset, section.size, name);
    const cursor = new DwarfCursor(bytes, 0, wordBytes);
    if (!(section.flags & SHF.COMPRESSED)) return cursor;
    // The header has three words: the method, the size and the alignment.
    if (cursor.fixed(4) !== ELFCOMPRESS_ZLIB) return undefined;
    const size = cursor.part(wordBytes).fixed(wordBytes);
    if (size > LARGEST_TABLE) return undefined;
    return new DwarfCursor(inflate(bytes.subarray(3 * wordBytes), size), 0, wordBytes);
  });
}
