import { hex } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import type { LoadedObject } from "./object.js";

export interface Constructor {
  readonly object: LoadedObject;
  readonly address: bigint;
}

/**
 * Each object after all that it needs, and the program, `scope[0]`, last. Where that leaves a choice, as in a cycle,
 * it is glibc's: depth first from the end of the scope.
 */
export function dependenciesFirst(scope: readonly LoadedObject[]): LoadedObject[] {
  const [program] = scope;
  const seen = new Set([program]);
  const order: LoadedObject[] = [];
  function visit(object: LoadedObject): void {
    if (seen.has(object)) return;
    seen.add(object);
    object.needs.forEach(visit);
    order.push(object);
  }
  scope.toReversed().forEach(visit);
  return [...order, program];
}

/** Every static constructor in the order to run them. The arrays are read from memory, so relocate first. */
export function listConstructors(scope: readonly LoadedObject[], memory: AddressSpace): Constructor[] {
  return [
    ...readArray(scope[0], "PREINIT_ARRAY", memory),
    ...dependenciesFirst(scope).flatMap((object) => {
      const init = object.dynamic.get("INIT");
      const first = init === undefined ? [] : [{ object, address: BigInt(object.bias + init) }];
      return [...first, ...readArray(object, "INIT_ARRAY", memory)];
    }),
  ];
}

function readArray(
  object: LoadedObject,
  tag: "PREINIT_ARRAY" | "INIT_ARRAY",
  memory: AddressSpace,
): Constructor[] {
  const { dynamic, file, bias } = object;
  const start = dynamic.get(tag);
  const size = start === undefined ? 0 : dynamic.require(`${tag}SZ`);
  if (start === undefined || size === 0) return [];
  const { wordBytes } = file.layout;
  if (size % wordBytes !== 0)
    throw file.damaged(`DT_${tag}SZ`, `(${hex(size)}) is no multiple of ${wordBytes}`);
  file.checkLoaded(start, size, `DT_${tag}/DT_${tag}SZ`);
  return Array.from({ length: size / wordBytes }, (_, index) => ({
    object,
    address: memory.readUint(bias + start + index * wordBytes, wordBytes, { force: true }),
  }));
}
