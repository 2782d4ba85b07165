import { formats, type Type } from "../ir/types.js";

export const typeCodes: Readonly<Record<Type, number>> = {
  i32: 0x7f,
  i64: 0x7e,
  f32: 0x7d,
  f64: 0x7c,
  v128: 0x7b,
};
const NO_RESULT = 0x40;

/** The instructions that the back ends write themselves. The IR's are in its own table. */
export const wasm = {
  unreachable: 0x00,
  else: 0x05,
  end: 0x0b,
  return: 0x0f,
  drop: 0x1a,
  select: 0x1b,
  i32Eqz: 0x45,
  i32Eq: 0x46,
  i32LtS: 0x48,
  i32GtS: 0x4a,
  i32LeS: 0x4c,
  i32GeS: 0x4e,
  i64Eq: 0x51,
  i64Ne: 0x52,
  i64GeU: 0x5a,
  i32Add: 0x6a,
  i32Sub: 0x6b,
  i32And: 0x71,
  i32Or: 0x72,
  i32Shl: 0x74,
  i32ShrU: 0x76,
  i64Add: 0x7c,
  i64Sub: 0x7d,
  i64ShrS: 0x87,
  wrap: 0xa7,
} as const;

/** The target of a branch: how deeply its construct is nested. */
export type Label = number;

/** A growing run of WebAssembly bytes. Methods are named after the instructions that they append. */
export class WasmCode {
  private buffer = new Uint8Array(1024);
  private depth = 0;
  length = 0;

  get bytes(): Uint8Array<ArrayBuffer> {
    return this.buffer.subarray(0, this.length);
  }

  byte(value: number): this {
    if (this.length === this.buffer.length) this.grow(1);
    this.buffer[this.length++] = value;
    return this;
  }

  append(bytes: ArrayLike<number>): this {
    if (bytes.length === 1) return this.byte(bytes[0]);
    if (this.length + bytes.length > this.buffer.length) this.grow(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  /** LEB128 of a u32. */
  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }

  /** LEB128 of an i32. */
  private signed(value: number): this {
    for (; value < -0x40 || value >= 0x40; value >>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value & 0x7f);
  }

  i32(value: number): this {
    return this.byte(0x41).signed(value | 0);
  }

  /** An i32 constant from 0 to 2^27, whose value is given later to the function that this returns. */
  i32Later(): (value: number) => void {
    const at = this.byte(0x41).length;
    this.append([0x80, 0x80, 0x80, 0]);
    return (value) => {
      for (let i = 0; i < 4; i++) this.buffer[at + i] |= (value >> (7 * i)) & 0x7f;
    };
  }

  i64(value: number | bigint): this {
    this.byte(0x42);
    if (typeof value === "number" && (value | 0) === value) return this.signed(value);
    let rest = BigInt.asIntN(64, BigInt(value));
    for (; rest < -0x8000_0000n || rest > 0x7fff_ffffn; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
    return this.signed(Number(rest));
  }

  /** A constant of any type, from its bits. */
  constant(type: Type, bits: bigint): this {
    if (type === "i32") return this.i32(Number(bits));
    if (type === "i64") return this.i64(bits);
    this.append(type === "v128" ? [0xfd, 0x0c] : [type === "f32" ? 0x43 : 0x44]);
    return this.littleEndian(bits, formats[type].size);
  }

  littleEndian(bits: bigint, size: number): this {
    for (let i = 0; i < size; i++, bits >>= 8n) this.byte(Number(bits & 0xffn));
    return this;
  }

  get(local: number): this {
    return this.byte(0x20).unsigned(local);
  }

  set(local: number): this {
    return this.byte(0x21).unsigned(local);
  }

  tee(local: number): this {
    return this.byte(0x22).unsigned(local);
  }

  /** A load or store opcode, with no promise of alignment. */
  access(opcode: readonly number[], offset: number): this {
    return this.append(opcode).byte(0).unsigned(offset);
  }

  load(type: Type, offset = 0): this {
    return this.access(formats[type].load, offset);
  }

  store(type: Type, offset = 0): this {
    return this.access(formats[type].store, offset);
  }

  loadFrom(type: Type, address: number): this {
    return this.i32(address).load(type);
  }

  /** Adds a constant to the i32 on the stack. */
  plus(addend: number): this {
    return addend === 0 ? this : this.i32(addend).byte(wasm.i32Add);
  }

  block(result?: Type): Label {
    return this.open(0x02, result);
  }

  loop(): Label {
    return this.open(0x03, undefined);
  }

  if(result?: Type): this {
    this.open(0x04, result);
    return this;
  }

  else(): this {
    return this.byte(wasm.else);
  }

  end(): this {
    this.depth--;
    return this.byte(wasm.end);
  }

  br(label: Label): this {
    return this.byte(0x0c).unsigned(this.depth - label);
  }

  brIf(label: Label): this {
    return this.byte(0x0d).unsigned(this.depth - label);
  }

  brTable(labels: readonly Label[], otherwise: Label): this {
    this.byte(0x0e).unsigned(labels.length);
    for (const label of labels) this.unsigned(this.depth - label);
    return this.unsigned(this.depth - otherwise);
  }

  call(index: number): this {
    return this.byte(0x10).unsigned(index);
  }

  callIndirect(signature: number): this {
    return this.byte(0x11).unsigned(signature).byte(0);
  }

  tailCall(index: number): this {
    return this.byte(0x12).unsigned(index);
  }

  tailCallIndirect(signature: number): this {
    return this.byte(0x13).unsigned(signature).byte(0);
  }

  private open(opcode: number, result: Type | undefined): Label {
    this.byte(opcode).byte(result === undefined ? NO_RESULT : typeCodes[result]);
    return ++this.depth;
  }

  private grow(needed: number): void {
    const larger = new Uint8Array(2 * (this.length + needed));
    larger.set(this.bytes);
    this.buffer = larger;
  }
}
