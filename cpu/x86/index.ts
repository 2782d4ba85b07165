import type { InstructionSet } from "../instruction-set.js";
import { X86Decoder } from "./decoder.js";
import type { X86Definition } from "./definition.js";
import { writeRflags } from "./flags.js";
import { integerInstructions } from "./integer/index.js";
import { cdecl, convention, dwarfRegisters, registersOf } from "./registers.js";
import { USER_SEGMENTS } from "./segments.js";
import { X86ShapeScanner } from "./shape-scanner.js";
import { flagsKind, gpr32, mxcsr, selectors, stateSize } from "./slots.js";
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
const decoders: Partial<Record<number, X86Decoder>> = {};

/** Every instruction of one mode. The table is built at its first use, so that other architectures do not pay for it. */
export function instructions(wordBytes = 8): readonly X86Definition[] {
  table ??= groups.flatMap((group) => group());
  return table.filter((row) => (row.wordBytes ?? wordBytes) === wordBytes);
}

export function x86Decoder(wordBytes = 8): X86Decoder {
  return (decoders[wordBytes] ??= new X86Decoder(instructions(wordBytes), wordBytes));
}

function instructionSetOf(
  wordBytes: 4 | 8,
  own: Pick<InstructionSet, "name" | "convention" | "dwarfRegisters">,
): InstructionSet {
  const { code, stack, data } = USER_SEGMENTS[wordBytes];
  let scanner: X86ShapeScanner | undefined;
  return {
    ...own,
    wordBytes,
    stateSize,
    usesVectors: true,
    registers: registersOf(wordBytes),
    reset(cpu) {
      writeRflags(cpu.state, 0);
      [data, code, stack, data].forEach((selector, i) => cpu.set(selectors[i], selector));
      cpu.set(mxcsr, INITIAL_MXCSR);
      initializeX87(cpu.state);
    },
    decode: (code) => x86Decoder(wordBytes).decode(code),
    scan: (bytes, at, shape) =>
      (scanner ??= new X86ShapeScanner(x86Decoder(wordBytes))).scan(bytes, at, shape),
    propagatedSlot: flagsKind,
  };
}

/** User-mode x86-64-v2, and the same CPU in 32-bit mode. */
export const x86_64 = instructionSetOf(8, { name: "x86-64", convention, dwarfRegisters });
export const i386 = instructionSetOf(4, { name: "i386", convention: cdecl, dwarfRegisters: gpr32 });
