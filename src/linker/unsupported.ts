import { ElfhostError } from "../../base/errors.js";
import type { LoadedObject } from "./object.js";

/** To pass over a feature would leave a program that is quietly wrong. */
export function notImplemented({ file }: LoadedObject, feature: string): ElfhostError {
  return new ElfhostError("NOT_IMPLEMENTED", `${file.label} uses ${feature}, which is not supported here`);
}
