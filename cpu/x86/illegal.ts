import { isFault, Trap } from "../fault.js";
import { type CodeReader, MAX_INSTRUCTION_BYTES } from "../instruction-set.js";
import { byte } from "./definition.js";

/** The trap for bytes that match no row. `length` of them have been read, up to the end of the opcode. */
export function illegalInstruction(code: CodeReader, length: number): Trap {
  const bytes: number[] = [];
  try {
    while (bytes.length < MAX_INSTRUCTION_BYTES) bytes.push(code.byte(bytes.length));
  } catch (error) {
    if (!isFault(error)) throw error;
  }
  const start = bytes.slice(0, length).map(byte).join(" ");
  return new Trap(
    "illegal-instruction",
    `no supported instruction starts with ${start}`,
    Uint8Array.from(bytes),
  );
}
