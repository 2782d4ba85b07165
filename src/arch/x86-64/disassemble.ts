// iced-x86 also knows the extensions that the CPU lacks. It needs Node and takes 115 ms, so it loads at first use.
import type { Disassembled, Disassembler } from "../../debug/disassemble.js";

/** In Intel syntax. */
export async function createDisassembler(): Promise<Disassembler> {
  const { default: iced } = await import("iced-x86");
  const { FlowControl } = iced;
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

  return (bytes, address) => {
    const decoder = new iced.Decoder(64, bytes, iced.DecoderOptions.None);
    decoder.ip = address;
    const instruction = decoder.decode();
    try {
      if (instruction.isInvalid) return { address, length: 1, text: "(bad)", flow: "invalid" };
      // iced-x86 counts a system call among the calls.
      const flow =
        (instruction.mnemonic !== iced.Mnemonic.Syscall && flows[instruction.flowControl]) || "next";
      const target = instruction.isIpRelMemoryOperand
        ? instruction.ipRelMemoryAddress
        : instruction.nearBranchTarget || undefined;
      return { address, length: instruction.length, text: formatter.format(instruction), flow, target };
    } finally {
      instruction.free();
      decoder.free();
    }
  };
}

export async function nameUnsupported(bytes: Uint8Array, pc: bigint): Promise<string | undefined> {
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
}
