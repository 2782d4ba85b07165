// C's types in a guest. A word is a `long` or a pointer, and its size is the ABI's `wordBytes`.

/** The `long` in the low bits of a register, or of a word from memory. */
export const asLong = (wordBytes: number, bits: bigint): bigint =>
  wordBytes === 8 ? BigInt.asIntN(64, bits) : BigInt.asIntN(32, bits);

/** The `unsigned long` or pointer in a register, which may be wider than a word. */
export const asUnsignedLong = (wordBytes: number, bits: bigint): bigint =>
  wordBytes === 8 ? bits : BigInt.asUintN(32, bits);

/** The pointer that an argument holds, once it has been read as a `long`. */
export const asPointer = (wordBytes: number, long: number): number =>
  long < 0 ? long + 2 ** (8 * wordBytes) : long;

/** C types as the kernel's headers use them. `long` and `ulong` are as wide as a word; a number is padding. */
type FieldType = FixedType | "long" | "ulong";
type FixedType = "u8" | "u16" | "i16" | "u32" | "i32" | "u64" | "i64" | number;

type Fields<Name extends string, Type> = NoInfer<Record<Name, Type>> & Record<string, Type>;

interface Field {
  readonly offset: number;
  readonly size: number;
  readonly signed: boolean;
}

/** The layout of a C structure in guest memory. */
export class Structure<Name extends string> {
  readonly size: number;
  private readonly fields = new Map<Name, Field>();

  /** A field is aligned to its size, up to `maxAlignment`. That is 1 for a packed structure, and 4 on i386. */
  constructor(wordBytes: number, fields: Fields<Name, FieldType>, maxAlignment = 8) {
    let offset = 0;
    let alignment = 1;
    for (const [name, type] of Object.entries<FieldType>(fields)) {
      if (typeof type === "number") {
        offset += type;
        continue;
      }
      const size = type.endsWith("long") ? wordBytes : Number(type.slice(1)) / 8;
      const boundary = Math.min(size, maxAlignment);
      offset = Math.ceil(offset / boundary) * boundary;
      this.fields.set(name as Name, { offset, size, signed: !type.startsWith("u") });
      offset += size;
      alignment = Math.max(alignment, boundary);
    }
    this.size = Math.ceil(offset / alignment) * alignment;
  }

  /** The greatest value that a field holds. */
  largest(name: Name): bigint {
    const { size, signed } = this.fields.get(name) as Field;
    return (1n << BigInt(8 * size - Number(signed))) - 1n;
  }

  /** Fields that are left out are zero. */
  encode(values: Partial<Record<Name, number | bigint>>): Uint8Array {
    const bytes = new Uint8Array(this.size);
    const view = new DataView(bytes.buffer);
    for (const [name, { offset, size }] of this.fields) {
      const value = values[name] ?? 0;
      if (size === 8) view.setBigUint64(offset, BigInt(value), true);
      else
        for (let i = 0; i < size; i++) bytes[offset + i] = Number((BigInt(value) >> BigInt(8 * i)) & 0xffn);
    }
    return bytes;
  }

  decode(bytes: Uint8Array): Record<Name, bigint> {
    const values = {} as Record<Name, bigint>;
    for (const [name, { offset, size, signed }] of this.fields) {
      let value = 0n;
      for (let i = size - 1; i >= 0; i--) value = (value << 8n) | BigInt(bytes[offset + i]);
      values[name] = signed ? BigInt.asIntN(8 * size, value) : value;
    }
    return values;
  }
}

/** One that has no words, and so is the same on every architecture. */
export function fixedStructure<Name extends string>(fields: Fields<Name, FixedType>): Structure<Name> {
  return new Structure<Name>(0, fields);
}

export const INT_SIZE = 4;

/** A lone `int`, for where its sign matters. */
export const integer = fixedStructure({ value: "i32" });
