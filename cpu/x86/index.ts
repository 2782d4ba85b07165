import type { InstructionSet } from "../instruction-set.js";
import { X86Decoder } from "./decoder.js";
import type { X86Definition } from "./definition.js";
import { writeRflags } from "./flags.js";
import { integerInstructions } from "./integer/index.js";
import { convention, dwarfRegisters, registers } from "./registers.js";
import { X86ShapeScanner } from "./shape-scanner.js";
import { flagsKind, mxcsr, selectors, stateSize } from "./slots.js";
import { sseFloatInstructions } from "./sse/index.js";
import { stringInstructions } from "./strings.js";
import { systemInstructions } from "./system.js";
import { vectorInstructions } from "./vector/index.js";
import { INITIAL_MXCSR, initializeX87 } from "./x87/image.js";
import { x87Instructions } from "./x87/index.js";

const groups = [
  integerInstructions,
  stringInstructions,
  systemInstructions,
  vectorInstructions,
  sseFloatInstructions,
  x87Instructions,
];

let table: readonly X86Definition[] | undefined;
let decoder: X86Decoder | undefined;
let scanner: X86ShapeScanner | undefined;

/** Every instruction. The table is built at its first use, so that other architectures do not pay for it. */
export function instructions(): readonly X86Definition[] {
  return (table ??= groups.flatMap((group) => group()));
}

export function x86Decoder(): X86Decoder {
  return (decoder ??= new X86Decoder(instructions()));
}

/** The selectors that Linux gives a 64-bit process, in the order of `selectors`. */
const USER_SELECTORS = [0, 0x33, 0x2b, 0, 0, 0];

/** User-mode x86-64-v2. */
export const x86_64: InstructionSet = {
  name: "x86-64",
  wordBytes: 8,
  stateSize,
  usesVectors: true,
  registers,
  convention,
  dwarfRegisters,
  reset(cpu) {
    writeRflags(cpu.state, 0);
    selectors.forEach((slot, i) => cpu.set(slot, USER_SELECTORS[i]));
    cpu.set(mxcsr, INITIAL_MXCSR);
    initializeX87(cpu.state);
  },
  decode: (code) => x86Decoder().decode(code),
  scan: (bytes, at, shape) => (scanner ??= new X86ShapeScanner(x86Decoder())).scan(bytes, at, shape),
  propagatedSlot: flagsKind,
};
