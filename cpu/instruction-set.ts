import type { Liftable } from "./ir/builder.js";
import type { Slot } from "./ir/types.js";

/** The bytes of the instruction being decoded. A byte that cannot be executed throws its `MemoryFault`. */
export interface CodeReader {
  byte(index: number): number;
}

export function readerAt(bytes: Uint8Array, at: number): CodeReader {
  return { byte: (index) => bytes[at + index] };
}

export const MAX_INSTRUCTION_BYTES = 15;

/** A shape's fields are two numbers, such as a displacement, and then the slot addresses of three registers. */
export const FIRST_REGISTER = 2;
export const FIELD_COUNT = FIRST_REGISTER + 3;
export const NO_REGISTER = -1;

/**
 * Instructions with one key differ only in their fields, and share their bytecode. So `lift` must reach a number
 * through the builder's `field` or `address`. The key must tell which of the registers are the same one, and `lift`
 * must not use one of them except as that operand.
 */
export interface InstructionShape {
  key: number;
  length: number;
  readonly fields: Int32Array;
}

export interface Instruction extends Liftable {
  readonly mnemonic: string;
}

/** A CPU's pc and slots, while it runs no guest code. */
export interface RegisterAccess {
  pc: bigint;
  /** The CPU area, little-endian: each slot is at its `address`. */
  readonly state: DataView;
  /** A slot's bits, unsigned. */
  get(slot: Slot): bigint;
  /** Sets a slot to the low bits of `value`, which may be negative. */
  set(slot: Slot, value: bigint | number): void;
}

/** An architectural register, as a user or a debugger sees it. Values are unsigned bit patterns. */
export interface Register {
  /** The ABI's name. */
  readonly name: string;
  readonly group: "general" | "status" | "float" | "vector" | "control";
  readonly bits: number;
  read(cpu: RegisterAccess): bigint;
  write(cpu: RegisterAccess, value: bigint): void;
}

/** Registers that form a stack, as the x87's do. It is empty at a call, and a float result is pushed on it. */
export interface FloatStack {
  clear(cpu: RegisterAccess): void;
  push(cpu: RegisterAccess, value: number): void;
  pop(cpu: RegisterAccess, type: "f32" | "f64"): number;
}

/** The psABI's rules for calling a function. */
export interface CallingConvention {
  readonly stackPointer: Slot;
  readonly threadPointer: Slot;
  readonly integerArguments: readonly Slot[];
  readonly integerResult: Slot;
  /** Where a 32-bit architecture returns the upper half of a 64-bit value. */
  readonly upperResult?: Slot;
  /** In bytes. A wider float is passed and returned as an integer is. Default: 8. */
  readonly widestFloat?: number;
  /** Each holds a float or a double in its low bits. */
  readonly floatArguments: readonly Slot[];
  readonly floatResult: Slot;
  /** Takes the place of `floatResult`. */
  readonly floatStack?: FloatStack;
  /** Of an argument of two words on the stack. Default: 8. */
  readonly wideAlignment?: number;
  /** Whether a float that is variadic, or finds no float register left, is passed as an integer is. */
  readonly floatsUseIntegerRegisters: boolean;
  /** Whether a single in a float register has ones above it. */
  readonly boxesSingles: boolean;
  /** Whether even an unsigned 32-bit value is sign-extended to the word. */
  readonly signExtends32Bits: boolean;
  /** Whether C's plain `char` is signed. */
  readonly isCharSigned: boolean;
  /** Tells a variadic function how many float registers hold arguments. */
  readonly floatCount: Slot | undefined;
  /** The rounding mode and the exception flags, which a function may change for its caller. */
  readonly floatEnvironment: readonly Slot[];
  /** Where a call leaves its return address; undefined if it pushes it. */
  readonly linkRegister: Slot | undefined;
  /** Of the stack pointer, before a call. */
  readonly stackAlignment: number;
  /** Bytes below the stack pointer that a function may be using. */
  readonly redZone: number;
}

/** All that the CPU needs to know of an architecture. */
export interface InstructionSet {
  readonly name: string;
  /** 4 or 8. The pc, and each address that is relative to it, wraps at this width. */
  readonly wordBytes: number;
  /** The size of its `RegisterFile`. */
  readonly stateSize: number;
  /** Whether its instructions use the IR's vector operations. */
  readonly usesVectors: boolean;
  /** Every register but the pc. */
  readonly registers: readonly Register[];
  readonly convention: CallingConvention;
  /** The general registers, by the numbers that the psABI gives them for DWARF. */
  readonly dwarfRegisters?: readonly Slot[];
  /** Sets whatever is not zero when a process starts. */
  reset?(cpu: RegisterAccess): void;
  /** Drops what must not last while another thread runs, such as a reservation. */
  interrupt?(cpu: RegisterAccess): void;
  /** Throws a `Trap` if the bytes are no instruction. */
  decode(code: CodeReader): Instruction;
  /** Fills in the shape of an instruction, far faster than `decode`. It may throw as that does. */
  scan(bytes: Uint8Array, at: number, shape: InstructionShape): void;
  /** An i32 whose constants the interpreter propagates through a block, as x86's kind of lazy flags. */
  readonly propagatedSlot?: Slot;
}

/** A register that is exactly one slot. */
export function slotRegister(slot: Slot, group: Register["group"], bits: number): Register {
  return {
    name: slot.name,
    group,
    bits,
    read: (cpu) => cpu.get(slot),
    write: (cpu, value) => cpu.set(slot, value),
  };
}
