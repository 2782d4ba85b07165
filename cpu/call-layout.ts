// Where a function's arguments and result live, for its caller and for whoever stands in for the function.
import {
  ArgumentPlacer,
  type CallModel,
  isFloat,
  type Place,
  resultPlace,
  type ScalarType,
} from "./call-places.js";
import type { Cpu } from "./cpu.js";
import type { CallingConvention } from "./instruction-set.js";

export type { CallModel, ScalarType };

/** A bigint for a 64-bit integer and for a `long`, and a number for all else. */
export type ScalarValue = number | bigint;

export interface Prototype {
  readonly parameters: readonly ScalarType[];
  /** How many of them come before the `...`. */
  readonly fixedCount: number;
  readonly result: ScalarType | undefined;
}

const HALF = 4;
/** Where a value that takes two words is put together and taken apart. */
const joined = new DataView(new ArrayBuffer(2 * HALF));

/** A reader looks only at the type's own bits: the psABIs leave the rest of a word open more often than not. */
const readers: Record<ScalarType, (view: DataView, at: number) => ScalarValue> = {
  i8: (view, at) => view.getInt8(at),
  u8: (view, at) => view.getUint8(at),
  i16: (view, at) => view.getInt16(at, true),
  u16: (view, at) => view.getUint16(at, true),
  i32: (view, at) => view.getInt32(at, true),
  u32: (view, at) => view.getUint32(at, true),
  i64: (view, at) => view.getBigInt64(at, true),
  u64: (view, at) => view.getBigUint64(at, true),
  long32: (view, at) => BigInt(view.getInt32(at, true)),
  ulong32: (view, at) => BigInt(view.getUint32(at, true)),
  f32: (view, at) => view.getFloat32(at, true),
  f64: (view, at) => view.getFloat64(at, true),
};

export class CallLayout {
  private readonly convention: CallingConvention;
  private readonly wordBytes: number;
  private readonly places: readonly Place[];
  private readonly result: Place | undefined;
  private readonly floatRegisters: number;
  /** The arguments on the stack, as they are being written or read. */
  private readonly stack: Uint8Array;
  private readonly stackView: DataView;

  constructor(model: CallModel, { parameters, fixedCount, result }: Prototype) {
    this.convention = model.convention;
    this.wordBytes = model.wordBytes;
    const placer = new ArgumentPlacer(model);
    this.places = parameters.map((type, index) => placer.next(type, index >= fixedCount));
    this.floatRegisters = placer.floats;
    this.stack = new Uint8Array(placer.stackSize);
    this.stackView = new DataView(this.stack.buffer);
    this.result = result && resultPlace(model, result);
  }

  /**
   * The caller's side: the next `run` enters the function, with a frame below `stackTop`.
   * Returns the stack pointer that the function will return with.
   */
  enter(
    cpu: Cpu,
    target: bigint,
    values: readonly ScalarValue[],
    stackTop: number,
    returnAddress: bigint,
  ): bigint {
    const { stackPointer, stackAlignment, linkRegister, floatCount, floatStack } = this.convention;
    const { places, stack, wordBytes } = this;
    const { memory } = cpu;
    for (let index = 0; index < places.length; index++) this.write(cpu, places[index], values[index]);
    if (floatCount) cpu.set(floatCount, this.floatRegisters);
    floatStack?.clear(cpu);

    let sp = stackTop - stack.length;
    sp -= sp % stackAlignment;
    if (stack.length > 0) memory.write(sp, stack);
    const afterReturn = BigInt(sp);
    if (linkRegister) cpu.set(linkRegister, returnAddress);
    else memory.writeUint((sp -= wordBytes), wordBytes, returnAddress);
    cpu.set(stackPointer, sp);
    cpu.pc = target;
    return afterReturn;
  }

  /** The caller's side, once the function has returned. It may take the result away, so it is called once. */
  readResult(cpu: Cpu): ScalarValue | undefined {
    const { result } = this;
    if (result === undefined) return undefined;
    const { floatStack } = this.convention;
    return floatStack && isFloat(result.type) ? floatStack.pop(cpu, result.type) : this.read(cpu, result);
  }

  /** The function's side, while the registers are as at its first instruction. */
  readArguments(cpu: Cpu): ScalarValue[] {
    const { stackPointer, linkRegister } = this.convention;
    if (this.stack.length > 0)
      cpu.memory.readInto(cpu.get(stackPointer) + BigInt(linkRegister ? 0 : this.wordBytes), this.stack);
    return this.places.map((place) => this.read(cpu, place));
  }

  /** The function's side. It does not return to the caller. */
  writeResult(cpu: Cpu, value: ScalarValue | undefined): void {
    const { result } = this;
    if (result === undefined) return;
    const { floatStack } = this.convention;
    if (!floatStack || !isFloat(result.type)) return this.write(cpu, result, value ?? 0);
    const number = Number(value ?? 0);
    floatStack.push(cpu, result.type === "f32" ? Math.fround(number) : number);
  }

  private read(cpu: Cpu, { type, register, offset, halves }: Place): ScalarValue {
    if (halves) {
      halves.forEach((half, index) => joined.setUint32(index * HALF, Number(this.read(cpu, half)), true));
      return readers[type](joined, 0);
    }
    return register ? readers[type](cpu.state, register.address) : readers[type](this.stackView, offset);
  }

  private write(cpu: Cpu, { type, register, offset, isBoxed, halves }: Place, value: ScalarValue): void {
    if (halves) {
      if (type === "f64") joined.setFloat64(0, Number(value), true);
      else joined.setBigUint64(0, BigInt(value), true);
      return halves.forEach((half, index) => this.write(cpu, half, joined.getUint32(index * HALF, true)));
    }
    const view = register ? cpu.state : this.stackView;
    const at = register ? register.address : offset;
    if (type === "i64" || type === "u64") return view.setBigUint64(at, BigInt(value), true);
    const number = Number(value);
    if (type === "f64") return view.setFloat64(at, number, true);
    if (type === "f32") view.setFloat32(at, number, true);
    else view.setInt32(at, number, true);
    if (this.wordBytes === HALF && !isBoxed) return;
    const hasOnesAbove =
      type === "f32" ? isBoxed : (this.convention.signExtends32Bits ? number | 0 : number) < 0;
    view.setInt32(at + HALF, hasOnesAbove ? -1 : 0, true);
  }
}

function layoutOfWords({ isa }: Cpu, count: number): CallLayout {
  const parameters = Array<ScalarType>(count).fill(isa.wordBytes === 8 ? "u64" : "ulong32");
  return new CallLayout(isa, { parameters, fixedCount: count, result: undefined });
}

/** The first arguments of a function that takes only integers and pointers, as at its first instruction. */
export function readWords(cpu: Cpu, count: number): bigint[] {
  return layoutOfWords(cpu, count).readArguments(cpu).map(BigInt);
}

/**
 * Enters a function that takes only integers and pointers. By default its frame lies below what the interrupted code may
 * be using.
 */
export function enterWithWords(
  cpu: Cpu,
  target: number,
  values: readonly ScalarValue[],
  returnAddress: number,
  stackTop = Number(cpu.get(cpu.isa.convention.stackPointer)) - cpu.isa.convention.redZone,
): void {
  layoutOfWords(cpu, values.length).enter(cpu, BigInt(target), values, stackTop, BigInt(returnAddress));
}
