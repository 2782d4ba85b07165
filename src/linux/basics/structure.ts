/** C types as the kernel's headers use them. `long` and `ulong` are as wide as a word; a number is padding. */
type FieldType = "u8" | "u16" | "i16" | "u32" | "i32" | "u64" | "i64" | "long" | "ulong";

interface Field {
  readonly offset: number;
  readonly size: number;
  readonly signed: boolean;
}

/** The layout of a C structure in guest memory, with each field at its natural alignment. */
export class Structure<Name extends string> {
  readonly size: number;
  private readonly fields = new Map<Name, Field>();

  constructor(
    wordBytes: number,
    fields: NoInfer<Record<Name, FieldType | number>> & Record<string, FieldType | number>,
  ) {
    let offset = 0;
    let alignment = 1;
    for (const [name, type] of Object.entries<FieldType | number>(fields)) {
      if (typeof type === "number") {
        offset += type;
        continue;
      }
      const size = type.endsWith("long") ? wordBytes : Number(type.slice(1)) / 8;
      offset = Math.ceil(offset / size) * size;
      this.fields.set(name as Name, { offset, size, signed: !type.startsWith("u") });
      offset += size;
      alignment = Math.max(alignment, size);
    }
    this.size = Math.ceil(offset / alignment) * alignment;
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

export const INT_SIZE = 4;

/** A lone `int`, for where its sign matters. */
export const integer = new Structure(INT_SIZE, { value: "i32" });
