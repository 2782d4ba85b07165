import { ElfhostError } from "../../../base/errors.js";
import { printable } from "../../../base/text.js";
import { parseSignature, type Signature } from "../calls/signature.js";
import type { HostFunction, HostImplementation } from "../types.js";

/** What a `HostFunction` holds. It belongs to no guest, so any number of them can use it. @internal */
export interface HostDefinition {
  readonly signature: Signature;
  readonly implementation: (...values: unknown[]) => unknown;
}

const definitions = new WeakMap<object, HostDefinition>();
/** Callbacks that are made in a loop share their signatures, and with those their layouts. */
const signatures = new Map<string, Signature>();
const MOST_SIGNATURES = 256;

/** A function for guests to call: in `functions` or `libraries` by its signature's name, or as a `ptr` argument. */
export function hostFunction<S extends string>(
  signature: S,
  implementation: HostImplementation<S>,
): HostFunction {
  const parsed = signatures.get(signature) ?? parseSignature(signature);
  if (signatures.size >= MOST_SIGNATURES) signatures.clear();
  signatures.set(signature, parsed);
  if (typeof implementation !== "function")
    throw new ElfhostError("USAGE", `the implementation of '${printable(signature)}' must be a function`);
  const made = Object.freeze({ signature });
  definitions.set(made, {
    signature: parsed,
    implementation: implementation as HostDefinition["implementation"],
  });
  return made as unknown as HostFunction;
}

/** @internal */
export function isHostFunction(value: unknown): value is HostFunction {
  return definitionOf(value) !== undefined;
}

/** @internal */
export function definitionOf(value: unknown): HostDefinition | undefined {
  return definitions.get(value as object);
}

/** For messages, and safe to print. @internal */
export function labelOf({ name, text }: Signature): string {
  return `the host function ${name === undefined ? `'${printable(text)}'` : printable(name)}`;
}
