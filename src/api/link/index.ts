// `link` and `inspect`. docs/link.md is their manual. The reports load at the first call.
import { concerning, ElfhostError, phrasesOf } from "../../../base/errors.js";
import { checkArguments } from "../load/checks.js";
import { loadGuest } from "../load/guest.js";
import type { Platform } from "../platform.js";
import type { Inspection, LinkOptions, LinkReport } from "../types.js";
import { inspectFile } from "./inspect.js";

/** Where a resolver's output goes. */
const nowhere = { isTerminal: false, write(): void {} };

export async function inspectOn(platform: Platform, source: string | Uint8Array): Promise<Inspection> {
  checkArguments("file", source, {});
  return inspectFile(source, platform);
}

export async function linkOn(
  platform: Platform,
  source: string | Uint8Array,
  options: LinkOptions = {},
): Promise<LinkReport> {
  checkArguments("file", source, options);
  const { why = [], relocations, stats, maxMemory, onImage, onMissing } = options;
  if (stats && (relocations || why.length > 0)) {
    const message = "`stats` cannot go with `relocations` or `why`, which slow the link down";
    throw concerning("stats", new ElfhostError("USAGE", message));
  }
  const loaded = await loadGuest(source, options, platform, { stdout: nowhere, stderr: nowhere });
  try {
    const { reportLink } = await import("./report.js");
    const { bytesOfImage } = await import("./images.js");
    const outcome = reportLink(loaded.boot, {
      why,
      relocations,
      stats,
      takeImage: onImage && ((image): void => onImage(image.fileName, bytesOfImage(image, maxMemory))),
    });
    for (const error of outcome.notFound) onMissing?.(plainCopy(error));
    if (outcome.kind === "broken") {
      // What a callback has thrown reaches the user unchanged.
      if (!(outcome.error instanceof ElfhostError)) throw outcome.error;
      throw Object.assign(plainCopy(outcome.notFound[0]), { cause: outcome.error });
    }
    return { ...outcome.report, ...(outcome.relocations && { relocations: [...outcome.relocations] }) };
  } finally {
    loaded.release();
  }
}

/** The linker's own error refers to its objects, which a user who keeps it would keep too. */
function plainCopy(error: ElfhostError): ElfhostError {
  const { message, details } = phrasesOf(error);
  return new ElfhostError(error.code, message, details);
}
