import { FIRST_THREAD_AREA, setThreadArea } from "../../../../cpu/x86/segments.js";
import {
  gpr32,
  RAX,
  RBP,
  RBX,
  RCX,
  RDI,
  RDX,
  RSI,
  threadAreaBases,
  threadAreasInUse,
} from "../../../../cpu/x86/slots.js";
import type { LinuxAbi } from "../../../linux/abi/abi.js";
import { x86_64Linux } from "../../x86-64/linux.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "../sizes.js";
import { callNames } from "./numbers.js";
import { structures } from "./structures.js";
import { callVariants } from "./variants.js";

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
  threadAreas: {
    entries: threadAreaBases.map((_, n) => FIRST_THREAD_AREA + n),
    baseOf(cpu, entry) {
      const n = entry - FIRST_THREAD_AREA;
      return Number(cpu.get(threadAreasInUse)) & (1 << n) ? Number(cpu.get(threadAreaBases[n])) : undefined;
    },
    setBase: setThreadArea,
  },
  structures,
  callNames,
  callVariants,
};
