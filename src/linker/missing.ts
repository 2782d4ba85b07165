import { ElfhostError, type PhrasedDetail } from "../../base/errors.js";
import type { Phrase } from "../../base/phrase.js";
import { printable } from "../../base/text.js";
import { demangle } from "../elf/demangle/index.js";
import type { LoadedObject } from "./object.js";

/** What was not found, unescaped, for those who word it their own way, as `dlerror` does. */
export type Missing =
  | { kind: "library"; name: string; neededBy: LoadedObject; folders: readonly string[] }
  | { kind: "symbol"; name: string; neededBy: LoadedObject; version: string | undefined }
  | { kind: "version"; name: string; neededBy: LoadedObject; library: LoadedObject };

const codes = {
  library: "LIBRARY_NOT_FOUND",
  symbol: "SYMBOL_NOT_FOUND",
  version: "VERSION_NOT_FOUND",
} as const;

export class MissingError extends ElfhostError {
  constructor(
    readonly missing: Readonly<Missing>,
    message: Phrase,
    details: readonly PhrasedDetail[],
  ) {
    super(codes[missing.kind], message, details);
  }
}

/** Throws, unless the settings collect what is missing. */
export function reportMissing(
  error: MissingError,
  { onMissing }: { readonly onMissing?: (error: MissingError) => void },
): void {
  if (onMissing === undefined) throw error;
  onMissing(error);
}

export function missingSymbol(
  name: string,
  version: string | undefined,
  neededBy: LoadedObject,
  searched: readonly LoadedObject[],
): MissingError {
  const suffix = version === undefined ? "" : `@${printable(version)}`;
  return new MissingError(
    { kind: "symbol", name, version, neededBy },
    `symbol ${readable(name)}${suffix} not found (needed by ${neededBy.file.label})`,
    [
      ...(readable(name) === printable(name) ? [] : [["mangled", printable(name)] as const]),
      ["searched", [...new Set(searched)].map(({ file }) => file.label).join(", ")],
    ],
  );
}

/** A symbol's name as its author wrote it, safe to print. */
export function readable(symbol: string): string {
  return printable(demangle(symbol));
}
