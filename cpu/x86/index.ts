import type { InstructionSet } from "../instruction-set.js";
import { Decoder } from "./decoder.js";
import type { Definition } from "./definition.js";
import { writeRflags } from "./flags.js";
import { integerInstructions } from "./integer/index.js";
import { convention, dwarfRegisters, registers } from "./registers.js";
import { Shapes } from "./shapes.js";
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

let table: readonly Definition[] | undefined;
let decoder: Decoder | undefined;
let shapes: Shapes | undefined;

/** Every instruction. The table is built at its first use, so that other architectures do not pay for it. */
export function instructions(): readonly Definition[] {
  return (table ??= groups.flatMap((group) => group()));
}

export function x86Decoder(): Decoder {
  return (decoder ??= new Decoder(instructions()));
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
  scan: (bytes, at, shape) => (shapes ??= new Shapes(x86Decoder())).scan(bytes, at, shape),
  carried: flagsKind,
};
