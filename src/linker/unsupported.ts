import { ElfhostError } from "../../base/errors.js";
import { PT } from "../elf/constants.js";
import type { LoadedObject } from "./object.js";

/** What the linker cannot do yet. To pass over any of these would leave a program that is quietly wrong. */
const features: readonly (readonly [name: string, isUsedBy: (object: LoadedObject) => boolean])[] = [
  ["thread-local storage (PT_TLS)", ({ file }) => file.segment(PT.TLS) !== undefined],
  ["symbol versions (DT_VERSYM)", ({ dynamic }) => dynamic.has("VERSYM")],
  ["packed relocations (DT_RELR)", ({ dynamic }) => dynamic.has("RELR")],
  ["relocations without addends (DT_REL)", ({ dynamic }) => dynamic.has("REL")],
];

export function checkSupported(object: LoadedObject): void {
  for (const [name, isUsedBy] of features) if (isUsedBy(object)) throw notImplemented(object, name);
}

export function notImplemented({ file }: LoadedObject, feature: string): ElfhostError {
  return new ElfhostError(
    "NOT_IMPLEMENTED",
    `${file.label} uses ${feature}, which the linker does not support`,
  );
}
