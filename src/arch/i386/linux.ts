import { gpr32, RAX, RBP, RBX, RCX, RDI, RDX, RSI } from "../../../cpu/x86/slots.js";
import { type LinuxAbi, numberCalls } from "../../linux/abi/abi.js";
import { genericStructures } from "../../linux/abi/generic.js";
import { x86_64Linux } from "../x86-64/linux.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "./sizes.js";

export const i386Linux: LinuxAbi = {
  machine: "i686",
  wordBytes: WORD_BYTES,
  addressLimit: ADDRESS_LIMIT,
  hardwareCapabilities: x86_64Linux.hardwareCapabilities,
  platform: "i686",
  processorInformation: x86_64Linux.processorInformation,
  callNumber: gpr32[RAX],
  callArguments: [RBX, RCX, RDX, RSI, RDI, RBP].map((n) => gpr32[n]),
  callResult: gpr32[RAX],
  callInstructionSize: 2,
  signalFrames: x86_64Linux.signalFrames,
  structures: genericStructures(WORD_BYTES),
  callNames: numberCalls({ 1: "exit fork read write open close", 45: "brk", 252: "exit_group" }),
};
