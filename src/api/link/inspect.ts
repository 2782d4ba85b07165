import { architectures } from "../../arch/index.js";
import { ElfFile } from "../../elf/file.js";
import { type FileOpener, openSource } from "../load/boot-options.js";
import { firmwareOptions } from "../load/firmware.js";
import type { Inspection } from "../types.js";

/** Reads one file, and closes it. `inspect` and the command both come here. */
export async function inspectFile(source: string | Uint8Array, platform: FileOpener): Promise<Inspection> {
  const { dataspace, path } = openSource(source, platform);
  try {
    const { inspect } = await import("../../debug/link/inspection.js");
    const file = new ElfFile(dataspace, path);
    return await inspect(
      file,
      architectures,
      async () => !!(await firmwareOptions(file, await architectures.of(file), {})),
    );
  } finally {
    dataspace.closer?.();
  }
}
