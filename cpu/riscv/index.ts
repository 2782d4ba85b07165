import type { InstructionSet } from "../instruction-set.js";
import { atomicInstructions } from "./atomic.js";
import { baseInstructions } from "./base.js";
import { bitManipulationInstructions } from "./bit-manipulation.js";
import { compressedInstructions } from "./compressed.js";
import { csrInstructions } from "./csr.js";
import { RiscvDecoder } from "./decoder.js";
import type { RiscvDefinition } from "./definition.js";
import { floatInstructions } from "./float.js";
import { multiplyInstructions } from "./multiply.js";
import { conventionOf, integerSlots, registersOf, reservation, stateSize, type Xlen } from "./registers.js";
import { RiscvShapeScanner } from "./shape-scanner.js";

/** Every instruction of user mode that is not compressed. No two rows of one width overlap. */
export const instructions: readonly RiscvDefinition[] = [
  ...baseInstructions,
  ...multiplyInstructions,
  ...atomicInstructions,
  ...floatInstructions,
  ...csrInstructions,
  ...bitManipulationInstructions,
];

export interface RiscvInstructionSet extends InstructionSet {
  readonly decoder: RiscvDecoder;
}

export function instructionSetOf(xlen: Xlen, rows: readonly RiscvDefinition[]): RiscvInstructionSet {
  let decoder: RiscvDecoder | undefined;
  let scanner: RiscvShapeScanner | undefined;
  const ownDecoder = (): RiscvDecoder => (decoder ??= new RiscvDecoder(xlen, rows, compressedInstructions));
  return {
    name: `riscv${xlen}`,
    wordBytes: xlen / 8,
    stateSize,
    usesVectors: false,
    registers: registersOf(xlen),
    convention: conventionOf(xlen),
    dwarfRegisters: integerSlots(xlen),
    get decoder() {
      return ownDecoder();
    },
    interrupt: (cpu) => cpu.set(reservation, 0),
    decode: (code) => ownDecoder().decode(code),
    scan: (bytes, at, shape) => (scanner ??= new RiscvShapeScanner(ownDecoder())).scan(bytes, at, shape),
  };
}

/** User-mode RV32GC and RV64GC, with Zba, Zbb and Zbs. */
export const riscv32 = instructionSetOf(32, instructions);
export const riscv64 = instructionSetOf(64, instructions);
