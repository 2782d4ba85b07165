import { type Fault, Trap } from "../../cpu/fault.js";
import type { Program } from "../parent/program.js";

type Namer = (bytes: Uint8Array, pc: bigint) => Promise<string | undefined>;

/** iced-x86 knows every extension. It needs Node and takes 115 ms to load, so it is loaded here, at first use. */
const nameWithIced: Namer = async (bytes, pc) => {
  const { default: iced } = await import("iced-x86");
  const decoder = new iced.Decoder(64, bytes, iced.DecoderOptions.None);
  decoder.ip = pc;
  const instruction = decoder.decode();
  const extensions = [...instruction.cpuidFeatures()]
    .map((feature) => iced.CpuidFeature[feature])
    .join(" and ");
  const text = instruction.isInvalid ? undefined : instruction.toString();
  instruction.free();
  decoder.free();
  return text && `${text} (${extensions}) is not supported: the CPU is user-mode x86-64-v2`;
};

/** By instruction set. The RISC-V decoder can tell the extension from the opcode itself. */
const namers: Readonly<Record<string, Namer | undefined>> = { "x86-64": nameWithIced };

/** The instruction and its extension, if a fault is one for a valid instruction that the CPU does not have. */
export async function nameUnsupportedInstruction(
  { cpu }: Program,
  fault: Fault,
): Promise<string | undefined> {
  if (!(fault instanceof Trap) || fault.undecoded === undefined) return undefined;
  return namers[cpu.isa.name]?.(fault.undecoded, cpu.pc);
}
