// iced-x86 also knows the extensions that the CPU lacks. It needs Node and takes 115 ms, so it loads at first use.
import type { Instruction } from "iced-x86";
import type { DebugSupport } from "../../debug/architecture.js";
import type { Disassembled, Disassembler } from "../../debug/disassemble.js";

type Bitness = 32 | 64;

/** `cpu` is what messages call the CPU. */
export function disassemblyOf(
  bitness: Bitness,
  cpu: string,
): Pick<DebugSupport, "loadDisassembler" | "nameUnsupported"> {
  let disassembler: Promise<Disassembler> | undefined;
  return {
    loadDisassembler: () => (disassembler ??= createDisassembler(bitness)),
    async nameUnsupported(bytes, pc) {
      const name = await nameWithExtensions(bitness, bytes, pc);
      return name && `${name} is not supported: the CPU is ${cpu}`;
    },
  };
}

/** In Intel syntax. */
async function createDisassembler(bitness: Bitness): Promise<Disassembler> {
  const { default: iced } = await import("iced-x86");
  const { FlowControl, Mnemonic, OpKind, Register } = iced;
  const flows: Partial<Record<number, Disassembled["flow"]>> = {
    [FlowControl.Call]: "call",
    [FlowControl.IndirectCall]: "call",
    [FlowControl.Return]: "return",
    [FlowControl.UnconditionalBranch]: "jump",
    [FlowControl.ConditionalBranch]: "jump",
    [FlowControl.IndirectBranch]: "jump",
  };
  const formatter = Object.assign(new iced.Formatter(iced.FormatterSyntax.Intel), {
    hexPrefix: "0x",
    hexSuffix: "",
    uppercaseHex: false,
    branchLeadingZeros: false,
    showBranchSize: false,
    spaceAfterOperandSeparator: true,
  });

  function flowOf(instruction: Instruction): Disassembled["flow"] {
    // iced-x86 counts a system call among the calls. A call of the next instruction only reads the pc, and never returns.
    const { mnemonic, nearBranchTarget, nextIP } = instruction;
    if (mnemonic === Mnemonic.Syscall || mnemonic === Mnemonic.Sysenter) return "next";
    if (mnemonic === Mnemonic.Call && nearBranchTarget === nextIP) return "jump";
    return flows[instruction.flowControl] ?? "next";
  }

  function targetOf(instruction: Instruction): bigint | undefined {
    if (instruction.isIpRelMemoryOperand) return instruction.ipRelMemoryAddress;
    const { op0Kind, op1Kind, memoryBase, memoryIndex, memorySegment } = instruction;
    const isAbsolute =
      [op0Kind, op1Kind].includes(OpKind.Memory) &&
      memoryBase === Register.None &&
      memoryIndex === Register.None &&
      memorySegment === Register.DS;
    return (isAbsolute ? instruction.memoryDisplacement : instruction.nearBranchTarget) || undefined;
  }

  return (bytes, address) => {
    const decoder = new iced.Decoder(bitness, bytes, iced.DecoderOptions.None);
    decoder.ip = address;
    const instruction = decoder.decode();
    try {
      if (instruction.isInvalid) return { address, length: 1, text: "(bad)", flow: "invalid" };
      const [flow, target] = [flowOf(instruction), targetOf(instruction)];
      return { address, length: instruction.length, text: formatter.format(instruction), flow, target };
    } finally {
      instruction.free();
      decoder.free();
    }
  };
}

async function nameWithExtensions(
  bitness: Bitness,
  bytes: Uint8Array,
  pc: bigint,
): Promise<string | undefined> {
  const { default: iced } = await import("iced-x86");
  const decoder = new iced.Decoder(bitness, bytes, iced.DecoderOptions.None);
  decoder.ip = pc;
  const instruction = decoder.decode();
  const extensions = [...instruction.cpuidFeatures()]
    .map((feature) => iced.CpuidFeature[feature])
    .join(" and ");
  const text = instruction.isInvalid ? undefined : instruction.toString();
  instruction.free();
  decoder.free();
  return text && `${text} (${extensions})`;
}
