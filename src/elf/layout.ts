/** Where each field lies in the records of one ELF class. `bytes` is the size of the whole record. */
export interface ElfLayout {
  /** `EI_CLASS`. */
  readonly fileClass: number;
  readonly wordBytes: 4 | 8;
  readonly header: Fields<
    | "type"
    | "machine"
    | "version"
    | "entry"
    | "phoff"
    | "shoff"
    | "flags"
    | "ehsize"
    | "phentsize"
    | "phnum"
    | "shentsize"
    | "shnum"
    | "shstrndx"
  >;
  readonly segment: Fields<"type" | "flags" | "offset" | "vaddr" | "paddr" | "filesz" | "memsz" | "align">;
  readonly section: Fields<"name" | "type" | "flags" | "address" | "offset" | "size" | "link">;
  readonly symbol: Fields<"name" | "value" | "size" | "info" | "other" | "shndx">;
  readonly rel: Fields<"offset" | "info">;
  readonly rela: Fields<"offset" | "info" | "addend">;
}

type Fields<Name extends string> = Readonly<Record<Name | "bytes", number>>;

// prettier-ignore
export const ELF32: ElfLayout = {
  fileClass: 1,
  wordBytes: 4,
  header:  { bytes: 52, type: 16, machine: 18, version: 20, entry: 24, phoff: 28, shoff: 32, flags: 36,
             ehsize: 40, phentsize: 42, phnum: 44, shentsize: 46, shnum: 48, shstrndx: 50 },
  segment: { bytes: 32, type: 0, offset: 4, vaddr: 8, paddr: 12, filesz: 16, memsz: 20, flags: 24, align: 28 },
  section: { bytes: 40, name: 0, type: 4, flags: 8, address: 12, offset: 16, size: 20, link: 24 },
  symbol:  { bytes: 16, name: 0, value: 4, size: 8, info: 12, other: 13, shndx: 14 },
  rel:     { bytes: 8, offset: 0, info: 4 },
  rela:    { bytes: 12, offset: 0, info: 4, addend: 8 },
};

// prettier-ignore
export const ELF64: ElfLayout = {
  fileClass: 2,
  wordBytes: 8,
  header:  { bytes: 64, type: 16, machine: 18, version: 20, entry: 24, phoff: 32, shoff: 40, flags: 48,
             ehsize: 52, phentsize: 54, phnum: 56, shentsize: 58, shnum: 60, shstrndx: 62 },
  segment: { bytes: 56, type: 0, flags: 4, offset: 8, vaddr: 16, paddr: 24, filesz: 32, memsz: 40, align: 48 },
  section: { bytes: 64, name: 0, type: 4, flags: 8, address: 16, offset: 24, size: 32, link: 40 },
  symbol:  { bytes: 24, name: 0, info: 4, other: 5, shndx: 6, value: 8, size: 16 },
  rel:     { bytes: 16, offset: 0, info: 8 },
  rela:    { bytes: 24, offset: 0, info: 8, addend: 16 },
};

/** That of the class whose addresses have so many bytes. */
export function layoutFor(wordBytes: 4 | 8): ElfLayout {
  return wordBytes === 8 ? ELF64 : ELF32;
}

/** The weight of a 64-bit word's upper half. */
export const HIGH = 2 ** 32;

/** Of a safe integer. Before V8 has optimised it, a division allocates, and most values need none. */
export function upperHalf(value: number): number {
  return value >>> 0 === value ? 0 : Math.floor(value / HIGH);
}

/** Little-endian fields in a range of a file. */
export class Reader {
  protected readonly view: DataView;

  constructor(
    readonly bytes: Uint8Array,
    readonly wordBytes: number,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  u16(at: number): number {
    return this.view.getUint16(at, true);
  }

  u32(at: number): number {
    return this.view.getUint32(at, true);
  }

  /** For hashes, which V8 would box as unsigned numbers. */
  i32(at: number): number {
    return this.view.getInt32(at, true);
  }

  /** An address, offset or size. It is exact below 2^53, and anything larger fails its range check. */
  word(at: number): number {
    // Most fit in a small integer, and V8 keeps them so unless they pass through a product.
    const high = this.high(at);
    return high === 0 ? this.u32(at) : this.u32(at) + high * HIGH;
  }

  /** The upper half of the word at `at`. With `u32`, it gives all 64 bits without a BigInt. */
  high(at: number): number {
    return this.wordBytes === 8 ? this.u32(at + 4) : 0;
  }

  /** A table of nothing but words, for those who read its bytes directly. */
  asLittleEndian(): Reader {
    return this;
  }
}

/** Enough to inspect a file. It is a class of its own, so that linking never asks for the byte order. */
export class BigEndianReader extends Reader {
  override u16(at: number): number {
    return this.view.getUint16(at);
  }

  override u32(at: number): number {
    return this.view.getUint32(at);
  }

  override i32(at: number): number {
    return this.view.getInt32(at);
  }

  override word(at: number): number {
    return this.u32(at + this.wordBytes - 4) + this.high(at) * HIGH;
  }

  override high(at: number): number {
    return this.wordBytes === 8 ? this.u32(at) : 0;
  }

  override asLittleEndian(): Reader {
    const { bytes, wordBytes } = this;
    return new Reader(
      bytes.map((_, at) => bytes[at ^ (wordBytes - 1)]),
      wordBytes,
    );
  }
}
