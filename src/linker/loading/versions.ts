import { phrase, term } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { MissingError, reportMissing } from "../missing.js";
import type { LoadedObject } from "../object.js";
import type { LinkerSettings } from "../settings.js";

/** Of those that a library has, so many of the newest are listed. */
const MOST_LISTED = 100;

/** Checks that each library defines the versions that an object was linked against. symbols/matching.ts has the rest. */
export function checkVersions(
  object: LoadedObject,
  loaded: readonly LoadedObject[],
  settings: LinkerSettings,
): void {
  for (const { name, file, isWeak } of object.dynamic.versions.needed) {
    const library = loaded.find(({ names }) => names.has(file));
    // A missing library has been reported as such.
    if (library === undefined || library.isMadeByHost) continue;
    if (library.dynamic.versions.defines(name)) continue;

    const { defined } = library.dynamic.versions;
    const { label } = library.file;
    const message = `version ${printable(name)} not found in ${label} (needed by ${object.file.label})`;
    if (isWeak || defined.length === 0) {
      settings.warn?.(message);
      continue;
    }
    const listed = defined.slice(Math.max(1, defined.length - MOST_LISTED));
    const error = new MissingError({ kind: "version", name, neededBy: object, library }, message, [
      ["it has", listed.map((version) => printable(version.name)).join(", ") || "no versions"],
      ["hint", phrase`pass ${term("sysroot")} or ${term("aRomFolder")} with a newer library`],
    ]);
    reportMissing(error, settings);
  }
}
