import type { Cpu } from "../../cpu/cpu.js";
import { alignUp } from "../../memory/page.js";
import { PF, PT } from "../elf/constants.js";
import type { LoadedObject } from "../linker/object.js";
import { checkBasesAreUsed, requiredBias } from "../linker/placement.js";
import { attachSegments } from "../linker/segments.js";
import type { LinkerSettings } from "../linker/settings.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import type { LinuxOptions, ProgramImage } from "../linux/host.js";
import { LinuxProcess } from "../linux/process.js";
import { DEFAULT_BASE } from "./pd-session.js";
import type { Runtime } from "./program.js";

/** Attaches the segments and starts at the entry, as Linux does. A static PIE relocates itself. */
export function startStaticProgram(
  program: LoadedObject,
  cpu: Cpu,
  abi: LinuxAbi,
  options: LinuxOptions,
  bases: LinkerSettings["bases"],
): Runtime {
  checkBasesAreUsed([program], bases);
  program.bias = requiredBias(program, bases) ?? alignUp(DEFAULT_BASE, program.span.alignment);
  attachSegments(program.file, cpu.memory.regions, program.bias);

  const linux = new LinuxProcess(cpu, abi, options);
  linux.start(imageOf(program));
  return {
    objects: [program],
    systemCall: () => linux.systemCall(),
    fault: (fault) => linux.fault(fault),
    finish: () => linux.dispose(),
  };
}

function imageOf({ file, bias }: LoadedObject): ProgramImage {
  const offset = file.programHeaderOffset;
  const holder = file.loads.find((load) => load.offset <= offset && offset < load.offset + load.fileSize);
  return {
    entry: bias + file.entry,
    programHeaders: {
      address: holder === undefined ? 0 : bias + holder.address + (offset - holder.offset),
      count: file.segments.length,
      entrySize: file.layout.segment.bytes,
    },
    end: bias + Math.max(...file.loads.map((load) => load.address + load.memorySize)),
    executableStack: ((file.segment(PT.GNU_STACK)?.flags ?? 0) & PF.X) !== 0,
  };
}
