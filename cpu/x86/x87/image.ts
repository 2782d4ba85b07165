// The FPU's state as it is laid out in memory: by FNSTENV and FNSAVE, and with the SSE state by FXSAVE.

import { Trap } from "../../fault.js";
import type { Slot } from "../../ir/types.js";
import {
  mxcsr,
  x87Control,
  x87DataPointer,
  x87InstructionPointer,
  x87Opcode,
  x87Status,
  x87Tags,
  xmm,
} from "../slots.js";
import {
  BITS_SIZE,
  classify,
  readBits,
  readRegister,
  writeBits,
  writeRegister,
  writeStatus,
} from "./bits.js";
import {
  CONTROL_FIXED,
  CONTROL_WRITABLE,
  EXCEPTIONS,
  INITIAL_CONTROL,
  OPCODE_MASK,
  summarize,
  TOP_SHIFT,
} from "./words.js";

const get = (state: DataView, slot: Slot): number => state.getUint32(slot.address, true);
const set = (state: DataView, slot: Slot, value: number): void => state.setUint32(slot.address, value, true);
const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function setWords(state: DataView, control: number, status: number): void {
  set(state, x87Control, (control & CONTROL_WRITABLE) | CONTROL_FIXED);
  writeStatus(state, summarize(status & 0xffff, control));
}

function setPointer(state: DataView, slot: Slot, low: number, high = 0): void {
  set(state, slot, low);
  state.setUint32(slot.address + 4, high, true);
}

/** As FNINIT. The registers become empty, but keep their bits. */
export function initializeX87(state: DataView): void {
  setWords(state, INITIAL_CONTROL, 0);
  set(state, x87Tags, 0);
  set(state, x87Opcode, 0);
  setPointer(state, x87InstructionPointer, 0);
  setPointer(state, x87DataPointer, 0);
}

export function maskExceptions(state: DataView): void {
  setWords(state, get(state, x87Control) | EXCEPTIONS, get(state, x87Status));
}

/** Images hold the registers in the order of the stack. */
const physical = (state: DataView, position: number): number =>
  ((get(state, x87Status) >> TOP_SHIFT) + position) & 7;

function saveStack(state: DataView, image: DataView, at: number, stride: number): void {
  for (let position = 0; position < 8; position++)
    writeBits(image, at + position * stride, readRegister(state, physical(state, position)));
}

function restoreStack(state: DataView, image: DataView, at: number, stride: number): void {
  for (let position = 0; position < 8; position++)
    writeRegister(state, physical(state, position), readBits(image, at + position * stride));
}

const Tag = { valid: 0, zero: 1, special: 2, empty: 3 } as const;

/** The tag word with two bits for each register, which are worked out from what it holds. */
export function fullTags(state: DataView): number {
  let tags = 0;
  for (let n = 0; n < 8; n++) {
    const kind = classify(readRegister(state, n));
    const tag = kind === "normal" ? Tag.valid : kind === "zero" ? Tag.zero : Tag.special;
    tags |= (get(state, x87Tags) & (1 << n) ? tag : Tag.empty) << (2 * n);
  }
  return tags;
}

export function abridge(tags: number): number {
  let used = 0;
  for (let n = 0; n < 8; n++) if (((tags >> (2 * n)) & 3) !== Tag.empty) used |= 1 << n;
  return used;
}

/** The environment is seven fields of 2 or 4 bytes. FNSAVE puts the stack after it. */
export interface ImageLayout {
  readonly fieldSize: number;
  readonly withStack: boolean;
}

const FIELDS = 7;
/** The upper half of a 4-byte field that holds one word. */
const UNUSED = 0xffff_0000;

export const imageSize = ({ fieldSize, withStack }: ImageLayout): number =>
  FIELDS * fieldSize + (withStack ? 8 * BITS_SIZE : 0);

/** The selectors of the two pointers are stored as 0, as by Intel's CPUs since Haswell. */
export function saveEnvironment(state: DataView, layout: ImageLayout): Uint8Array {
  const bytes = new Uint8Array(imageSize(layout));
  const image = viewOf(bytes);
  const fields = [
    UNUSED | get(state, x87Control),
    UNUSED | get(state, x87Status),
    UNUSED | fullTags(state),
    get(state, x87InstructionPointer),
    get(state, x87Opcode) << 16,
    get(state, x87DataPointer),
    UNUSED,
  ];
  fields.forEach((value, i) =>
    layout.fieldSize === 2 ? image.setUint16(2 * i, value, true) : image.setUint32(4 * i, value, true),
  );
  if (layout.withStack) saveStack(state, image, FIELDS * layout.fieldSize, BITS_SIZE);
  return bytes;
}

export function restoreEnvironment(state: DataView, layout: ImageLayout, bytes: Uint8Array): void {
  const image = viewOf(bytes);
  const [control, status, tags, instruction, opcode, data] = Array.from({ length: FIELDS }, (_, i) =>
    layout.fieldSize === 2 ? image.getUint16(2 * i, true) : image.getUint32(4 * i, true),
  );
  setWords(state, control, status);
  set(state, x87Tags, abridge(tags));
  set(state, x87Opcode, (opcode >> 16) & OPCODE_MASK);
  setPointer(state, x87InstructionPointer, instruction);
  setPointer(state, x87DataPointer, data);
  if (layout.withStack) restoreStack(state, image, FIELDS * layout.fieldSize, BITS_SIZE);
}

export const FXSAVE_SIZE = 512;
/** The CPU neither writes nor reads the rest of the image. */
export const FXSAVE_USED = 416;
export const MXCSR_MASK = 0xffff;

const fx = {
  control: 0,
  status: 2,
  tags: 4,
  opcode: 6,
  mxcsr: 24,
  mxcsrMask: 28,
  stack: 32,
  xmm: 160,
} as const;
const fxPointers = [
  [8, x87InstructionPointer],
  [16, x87DataPointer],
] as const;
const FX_STRIDE = 16;

/** The image of FXSAVE64, or if not `wide` of FXSAVE, whose pointers have 32 bits. Its unused bytes are zero. */
export function saveFxImage(state: DataView, wide = true): Uint8Array {
  const bytes = new Uint8Array(FXSAVE_SIZE);
  const image = viewOf(bytes);
  image.setUint16(fx.control, get(state, x87Control), true);
  image.setUint16(fx.status, get(state, x87Status), true);
  image.setUint8(fx.tags, get(state, x87Tags));
  image.setUint16(fx.opcode, get(state, x87Opcode), true);
  for (const [at, slot] of fxPointers) {
    image.setUint32(at, get(state, slot), true);
    if (wide) image.setUint32(at + 4, state.getUint32(slot.address + 4, true), true);
  }
  image.setUint32(fx.mxcsr, get(state, mxcsr), true);
  image.setUint32(fx.mxcsrMask, MXCSR_MASK, true);
  saveStack(state, image, fx.stack, FX_STRIDE);
  xmm.forEach(({ address }, n) =>
    bytes.set(new Uint8Array(state.buffer, state.byteOffset + address, FX_STRIDE), fx.xmm + n * FX_STRIDE),
  );
  return bytes;
}

/** Every exception masked, rounding to nearest. */
export const INITIAL_MXCSR = 0x1f80;

/** The image of an FPU that nothing has used yet. */
export function initialFxImage(): Uint8Array {
  const bytes = new Uint8Array(FXSAVE_SIZE);
  viewOf(bytes).setUint16(fx.control, INITIAL_CONTROL, true);
  viewOf(bytes).setUint32(fx.mxcsr, INITIAL_MXCSR, true);
  return bytes;
}

/** As FXRSTOR64 or FXRSTOR. If the image sets a reserved bit of MXCSR, this throws a `Trap` and changes nothing. */
export function restoreFxImage(state: DataView, bytes: Uint8Array, wide = true): void {
  const image = viewOf(bytes);
  const newMxcsr = image.getUint32(fx.mxcsr, true);
  if (newMxcsr & ~MXCSR_MASK) throw new Trap("protection", "the saved MXCSR has a reserved bit set");
  set(state, mxcsr, newMxcsr);
  setWords(state, image.getUint16(fx.control, true), image.getUint16(fx.status, true));
  set(state, x87Tags, image.getUint8(fx.tags));
  set(state, x87Opcode, image.getUint16(fx.opcode, true) & OPCODE_MASK);
  for (const [at, slot] of fxPointers)
    setPointer(state, slot, image.getUint32(at, true), wide ? image.getUint32(at + 4, true) : 0);
  restoreStack(state, image, fx.stack, FX_STRIDE);
  xmm.forEach(({ address }, n) => {
    const at = fx.xmm + n * FX_STRIDE;
    new Uint8Array(state.buffer, state.byteOffset + address, FX_STRIDE).set(
      bytes.subarray(at, at + FX_STRIDE),
    );
  });
}
