// Which file a library's name stands for.
import { concerning, type Detail, ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { architectures } from "../../arch/index.js";
import type { BootOptions } from "../../parent/boot.js";
import type { ElfSource } from "../load/boot-options.js";

/** A bare name is searched for under each architecture in turn, and last as a file in the working directory. */
export async function loadLibrary<T>(
  source: string | Uint8Array,
  wanted: string | undefined,
  load: (source: ElfSource) => Promise<T>,
): Promise<T> {
  if (typeof source !== "string" || /[/\\]/.test(source)) return load(source);
  const details: Detail[] = [];
  for (const name of wanted ? [wanted] : architectures.names) {
    try {
      return await load({ name: source, architecture: await architectures.named(name) });
    } catch (error) {
      if (!(error instanceof ElfhostError) || error.code !== "LIBRARY_NOT_FOUND") throw error;
      for (const [label, text] of error.details)
        if (label !== "hint") details.push([label, `for ${name}: ${text}`]);
    }
  }
  try {
    return await load(source);
  } catch (error) {
    // A browser refuses every path.
    if (!(error instanceof ElfhostError) || !["FILE_NOT_FOUND", "USAGE"].includes(error.code)) throw error;
    const hint = [
      "hint",
      phrase`give its path, or pass ${term("sysroot")} or ${term("aRomFolder")}`,
    ] as const;
    throw new ElfhostError("LIBRARY_NOT_FOUND", `${printable(source)} not found`, [...details, hint]);
  }
}

export function checkArchitecture(
  { program, architecture: { name } }: BootOptions,
  wanted: string | undefined,
): void {
  if (wanted === undefined || wanted === name) return;
  const message = `${printable(program.path)} is ${name}, not ${wanted}`;
  throw concerning("architecture", new ElfhostError("USAGE", message));
}
