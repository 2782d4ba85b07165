import { PF, PT } from "../elf/constants.js";
import { LoadedObject } from "../linker/object.js";
import type { ProgramImage } from "../linux/address-space/initial-stack.js";

/** What the kernel has to know of a program that is in memory. */
export function imageOf({ file, bias, endOfSegments }: LoadedObject): ProgramImage {
  const offset = file.programHeaderOffset;
  const holder = file.loads.find((load) => load.offset <= offset && offset < load.offset + load.fileSize);
  return {
    entry: bias + file.entry,
    programHeaders: {
      address: holder === undefined ? 0 : bias + holder.address + (offset - holder.offset),
      count: file.segments.length,
      entrySize: file.layout.segment.bytes,
    },
    end: endOfSegments,
    executableStack: ((file.segment(PT.GNU_STACK)?.flags ?? 0) & PF.X) !== 0,
    lacksStackHeader: file.segment(PT.GNU_STACK) === undefined,
  };
}
