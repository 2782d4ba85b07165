// Where the kernel's layers are put together. docs/linux.md lists them.
import type { Cpu } from "../../cpu/cpu.js";
import type { LinuxAbi } from "./abi/abi.js";
import { dispatch, resumeCall } from "./dispatch.js";
import { procFileSystem } from "./proc/root.js";
import type { LinuxOptions } from "./process/options.js";
import { LinuxProcess } from "./process/process.js";
import type { UpperLayers } from "./process/upper-layers.js";
import { deliverFault, deliverSignals } from "./signal-delivery/delivery.js";

const upperLayers: UpperLayers = { dispatch, resumeCall, deliverSignals, deliverFault, procFileSystem };

/** The first process of a new kernel. It has no program yet. */
export function createFirstProcess(cpu: Cpu, abi: LinuxAbi, options: LinuxOptions): LinuxProcess {
  return new LinuxProcess(cpu, abi, options, { upperLayers });
}
