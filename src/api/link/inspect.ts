import { architectures } from "../../arch/index.js";
import { ElfFile } from "../../elf/file.js";
import { type FileOpener, openSource } from "../load/boot-options.js";
import type { Inspection } from "../types.js";

/** Reads one file, and closes it. `inspect` and the command both come here. */
export async function inspectFile(source: string | Uint8Array, platform: FileOpener): Promise<Inspection> {
  const { dataspace, path } = openSource(source, platform);
  try {
    const { inspect } = await import("../../debug/link/inspection.js");
    return await inspect(new ElfFile(dataspace, path), architectures);
  } finally {
    dataspace.closer?.();
  }
}
