import { ElfhostError } from "../../base/errors.js";
import type { Cpu } from "../../cpu/cpu.js";
import { alignUp } from "../../memory/page.js";
import { ElfFile } from "../elf/file.js";
import { LoadedObject } from "../linker/object.js";
import { checkBasesAreUsed, requiredBias } from "../linker/loading/placement.js";
import { bareName } from "../linker/rom.js";
import { attachSegments } from "../linker/loading/segments.js";
import type { LinkerSettings } from "../linker/settings.js";
import { SystemError } from "../linux/basics/errno.js";
import type { LinuxProcess } from "../linux/process/process.js";
import { DEFAULT_BASE } from "./pd-session.js";
import { imageOf } from "./program-image.js";
import type { LinuxRuntime } from "./runtime.js";

/** Attaches the segments and starts at the entry, as Linux does. A static PIE relocates itself. */
export function startStaticProgram(
  program: LoadedObject,
  linux: LinuxProcess,
  bases: LinkerSettings["bases"],
): LinuxRuntime {
  checkBasesAreUsed([program], bases);
  attachProgram(program, linux.cpu, bases);
  linux.start(imageOf(program));
  return kernelRuntime(linux, [program]);
}

export function attachProgram(program: LoadedObject, cpu: Cpu, bases: LinkerSettings["bases"]): void {
  program.bias = requiredBias(program, bases) ?? alignUp(DEFAULT_BASE, program.span.alignment);
  attachSegments(program.file, cpu.memory.regions, program.bias);
}

/** Linux and nothing else. It has `attached` some objects, and the guest may map more. */
export function kernelRuntime(linux: LinuxProcess, attached: readonly LoadedObject[]): LinuxRuntime {
  return {
    linux,
    get objects() {
      return [...attached, ...mappedObjects(linux)];
    },
    fork: (copier) => kernelRuntime(copier.of(linux), attached),
    systemCall: () => linux.systemCall(),
    fault: (fault) => linux.fault(fault),
  };
}

/** Told from the mappings and not from a link map, which every loader has its own of, and a crash may have hit. */
function mappedObjects(linux: LinuxProcess): LoadedObject[] {
  const objects: LoadedObject[] = [];
  for (const { start, path } of linux.mappings.fileStarts()) {
    // Several segments of a small file lie in its first page.
    if (start < (objects.at(-1)?.end ?? 0)) continue;
    try {
      const object = new LoadedObject(
        bareName(path),
        new ElfFile(linux.openRom(path).dataspace, path),
        linux.abi,
      );
      object.bias = start - object.span.start;
      objects.push(object);
    } catch (error) {
      if (!(error instanceof ElfhostError || error instanceof SystemError)) throw error;
    }
  }
  return objects;
}
