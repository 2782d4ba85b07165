import type { DebugSupport } from "../../debug/architecture.js";
import type { Disassembler } from "../../debug/disassemble.js";
import { createDisassembler, nameUnsupported } from "./disassemble.js";
import { frames } from "./frames.js";
import { description } from "./gdb.js";

let disassembler: Promise<Disassembler> | undefined;

export const debugSupport: DebugSupport = {
  frames,
  gdb: description,
  loadDisassembler: () => (disassembler ??= createDisassembler()),
  nameUnsupported,
};
