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
import { PAGE_SIZE } from "../../../../memory/page.js";
import type { LinuxAbi } from "../../../linux/abi/abi.js";
import { processor } from "../../x86/processor.js";
import { ADDRESS_LIMIT, WORD_BYTES } from "../sizes.js";
import { callNames } from "./numbers.js";
import { signalFrames } from "./signal-frames.js";
import { structures } from "./structures.js";
import { callVariants } from "./variants.js";

export const i386Linux: LinuxAbi = {
  machine: "i686",
  wordBytes: WORD_BYTES,
  // As under a 64-bit kernel. No address is then taken for an error.
  addressLimit: ADDRESS_LIMIT - 2 * PAGE_SIZE,
  ...processor,
  platform: "i686",
  callNumber: gpr32[RAX],
  callArguments: [RBX, RCX, RDX, RSI, RDI, RBP].map((n) => gpr32[n]),
  callResult: gpr32[RAX],
  callInstructionSize: 2,
  // `int $0x80` and `ret`.
  systemCallEntry: Uint8Array.of(0xcd, 0x80, 0xc3),
  hasSmallFiles: true,
  oldProgramsExecuteData: true,
  signalFrames,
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
