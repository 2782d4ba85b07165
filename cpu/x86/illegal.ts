import { Trap } from "../fault.js";
import type { CodeReader } from "../instruction-set.js";
import { byte } from "./definition.js";

/** The trap for bytes that match no row. `length` of them have been read, up to the end of the opcode. */
export function illegalInstruction(code: CodeReader, length: number): Trap {
  const bytes = Array.from({ length }, (_, i) => byte(code.byte(i)));
  return new Trap("illegal-instruction", `no supported instruction starts with ${bytes.join(" ")}`);
}
