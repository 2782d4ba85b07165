import { Cpu } from "../../cpu/cpu.js";
import { x86_64 } from "../../cpu/x86/index.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS } from "../../memory/page.js";

export const CODE = 0x1_0000;
export const DATA = 0x100_0000;
export const DATA_SIZE = 0x100_0000;

export const bytesOf = (hex: string) => Buffer.from(hex.replace(/\s/g, ""), "hex");
export const le32 = (value: number) => Buffer.from(Int32Array.of(value).buffer).toString("hex");

/** Counts its rounds in eax, by patching the hot loop that it then runs `turns` times. */
export const rewriter = (turns: number) =>
  // 0: inc eax; mov [rip + 6], eax; mov ecx, turns; 1: add ebx, PATCHED; dec ecx; jnz 1b; jmp 0b
  `ffc0 8905 07000000 b9${le32(turns)} 81c3 00000000 ffc9 75f6 ebe7`;

const spaces = [];
afterEach(() => spaces.splice(0).forEach((memory) => memory.release()));

/** An x86-64 CPU at the start of some code, with its stack at the end of `DATA`. */
export function cpuWith(hex: string, options = {}) {
  const memory = new AddressSpace();
  spaces.push(memory);
  memory.map(CODE, DATA + DATA_SIZE - CODE, ALL_ACCESS);
  memory.write(CODE, bytesOf(hex));
  const cpu = new Cpu(x86_64, memory, options);
  cpu.set(x86_64.convention.stackPointer, DATA + DATA_SIZE);
  cpu.pc = BigInt(CODE);
  return cpu;
}
