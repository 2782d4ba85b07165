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
import { convention, registers, reservation, stateSize, x } from "./registers.js";
import { RiscvShapeScanner } from "./shape-scanner.js";

/** Every 32-bit instruction. No two rows overlap. */
export const instructions: readonly RiscvDefinition[] = [
  ...baseInstructions,
  ...multiplyInstructions,
  ...atomicInstructions,
  ...floatInstructions,
  ...csrInstructions,
  ...bitManipulationInstructions,
];

export const decoder = new RiscvDecoder(instructions, compressedInstructions);
let scanner: RiscvShapeScanner | undefined;

/** User-mode RV64GC with Zba, Zbb and Zbs. */
export const riscv64: InstructionSet = {
  name: "riscv64",
  wordBytes: 8,
  stateSize,
  usesVectors: false,
  registers,
  convention,
  dwarfRegisters: x,
  interrupt: (cpu) => cpu.set(reservation, 0),
  decode: (code) => decoder.decode(code),
  scan: (bytes, at, shape) => (scanner ??= new RiscvShapeScanner(decoder)).scan(bytes, at, shape),
};
