// A guest's function as a script calls it, whether in a Linux process or in a component.
import { type Detail, ElfhostError } from "../../../base/errors.js";
import { hex, printable } from "../../../base/text.js";
import { MemoryFault } from "../../../memory/fault.js";
import type { LoadedObject } from "../../linker/object.js";
import { abiOf, type Architecture } from "../../parent/architecture.js";
import { toAddress } from "../arguments.js";
import type { Address, GuestFunction } from "../types.js";
import { type CallAbi, type PlacedSignature, placeSignature, type Signature } from "./signature.js";

export interface Callee extends PlacedSignature {
  /** For messages, and safe to print. */
  readonly name: string;
  readonly address: bigint;
}

/** Gives the address of a host function that is passed as a pointer, and nothing for any other value. */
export type CallbackAddress = (value: unknown) => number | undefined;

/** The program's ABI holds for what has no `owner`: host functions, and code that the guest has made. */
export function callAbiOf(
  architecture: Architecture,
  objects: readonly LoadedObject[],
  owner?: LoadedObject,
): CallAbi {
  const program = objects.find(({ isProgram }) => isProgram);
  // musl's offsets and times have 64 bits everywhere.
  const hasNarrowOffsets = architecture.hasNarrowOffsets && !program?.file.interpreter?.includes("ld-musl-");
  return { ...abiOf(architecture, (owner ?? program)?.file), hasNarrowOffsets };
}

/** Without an address, the signature's name is looked up. A function is called by the ABI of its own file. */
export function calleeOf(
  signature: Signature,
  given: Address | undefined,
  architecture: Architecture,
  objects: readonly LoadedObject[],
  lookUp: (name: string) => bigint,
): Callee {
  const { name, text } = signature;
  let address: bigint;
  if (given !== undefined) address = toAddress(given, "the function's address");
  else if (name !== undefined) address = lookUp(name);
  else throw new ElfhostError("USAGE", `the signature '${printable(text)}' names no function`);
  const owner = objects.find((object) => !object.isMadeByHost && object.contains(Number(address)));
  return {
    name: name === undefined ? `the function at ${hex(address)}` : printable(name),
    address,
    ...placeSignature(signature, callAbiOf(architecture, objects, owner)),
  };
}

export function checkArgumentCount(
  { name, signature }: { readonly name: string; readonly signature: Signature },
  given: readonly unknown[],
): void {
  const { length } = signature.parameters;
  if (given.length === length) return;
  const count = `${length} argument${length === 1 ? "" : "s"}`;
  // A value does not tell its type: 2 may be meant for `%d` or for `%f`.
  const hint =
    "list the other arguments' types after the dots, as in int printf(const char *, ..., int, double)";
  const details: Detail[] = signature.isVariadic && given.length > length ? [["hint", hint]] : [];
  throw new ElfhostError("USAGE", `${name} takes ${count}, not ${given.length}`, details);
}

/** What to throw for an error of a call from the middle of a run, when the stack pointer may be anything. */
export function onGuestStack({ name }: Callee, error: unknown): unknown {
  if (!(error instanceof MemoryFault)) return error;
  return new ElfhostError("BAD_ADDRESS", `cannot call ${name} on the guest's stack: ${error.message}`);
}

export interface Calls {
  call(callee: Callee, given: readonly unknown[]): unknown;
  callAsync(callee: Callee, given: readonly unknown[]): Promise<unknown>;
}

export function guestFunction<S extends string>(callee: Callee, calls: Calls): GuestFunction<S> {
  const made = Object.assign((...given: unknown[]) => calls.call(callee, given), {
    async: (...given: unknown[]) => calls.callAsync(callee, given),
    address: callee.address,
  });
  return made as unknown as GuestFunction<S>;
}
