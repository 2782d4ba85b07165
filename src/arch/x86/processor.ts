import { cpuid } from "../../../cpu/x86/cpuid.js";
import type { LinuxAbi } from "../../linux/abi/abi.js";

const [, , , leaf1Edx] = cpuid(1, 0);

/** What Linux tells a program of the CPU, which is the same in both modes. */
export const processor: Pick<LinuxAbi, "hardwareCapabilities" | "processorInformation"> = {
  hardwareCapabilities: leaf1Edx,
  processorInformation: {
    "model name": "elfhost",
    "cpu cores": "1",
    flags: "fpu tsc cx8 cmov mmx fxsr sse sse2 syscall lm pni ssse3 cx16 sse4_1 sse4_2 popcnt lahf_lm",
  },
};
