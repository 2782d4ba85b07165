// The order of constructors and destructors. Where the gABI leaves a choice, as in a cycle, it is glibc's.

import { hex } from "../../base/text.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { MOST_CONSTRUCTORS } from "../elf/limits.js";
import type { LinkerAbi } from "./abi.js";
import type { LoadedObject } from "./object.js";
import type { LinkerRuntime } from "./runtime.js";

/** What these steps need of the linker. */
interface InitContext {
  readonly abi: LinkerAbi;
  readonly memory: AddressSpace;
  readonly runtime: LinkerRuntime;
  readonly program: LoadedObject;
  readonly objects: readonly LoadedObject[];
  /** A component's ld.lib.so. */
  readonly image: LoadedObject | undefined;
}

/** One object's turn. */
export interface InitStep {
  readonly object: LoadedObject;
  readonly phase: "preinit" | "init" | "fini";
}

/** The steps that initialise the program, or an object that has just been opened. */
export function initSteps(linker: InitContext, root = linker.program): InitStep[] {
  const order = root.initOrder ?? [];
  // Only one object can be first: the last to ask.
  const first = root.searchList?.findLast((object) => object.dynamic.hasFlag1("INITFIRST"));
  const steps: InitStep[] = [];
  if (first !== undefined) steps.push({ object: first, phase: "init" });
  if (root === linker.program) steps.push({ object: root, phase: "preinit" });
  for (const object of order) if (object !== first) steps.push({ object, phase: "init" });
  return steps;
}

/** The steps at exit, or for what `closeObject` has returned. */
export function finiSteps(
  linker: InitContext,
  objects: readonly LoadedObject[] = dependentsFirst(linker.objects, linker.program),
): InitStep[] {
  return objects.map((object) => ({ object, phase: "fini" }));
}

/**
 * The functions to call for a step, or none if it has been taken already. Ask only when its turn has come: an
 * earlier constructor may open the object, and initialise it on the way.
 */
export function takeStep(linker: InitContext, { object, phase }: InitStep): bigint[] {
  if (phase === "preinit") return readArray(linker, object, "PREINIT_ARRAY");
  if (object.isInitialised === (phase === "init")) return [];
  object.isInitialised = phase === "init";

  // A component's DT_INIT runs everywhere, as the gABI says.
  const hasSingles =
    linker.image !== undefined ||
    linker.abi.glibcCallsInitAndFini ||
    (phase === "fini" && linker.runtime.alwaysCallsFini);
  const address = hasSingles ? object.dynamic.get(phase === "init" ? "INIT" : "FINI") : undefined;
  // The link editor leaves a zero for a weak `_init` or `_fini` that nobody defines, and musl passes over it.
  const single = address ? [BigInt(object.bias + address)] : [];
  return phase === "init"
    ? [...single, ...readArray(linker, object, "INIT_ARRAY")]
    : [...readArray(linker, object, "FINI_ARRAY").reverse(), ...single];
}

/** A search list with each object after all that it needs, and its root last. */
export function dependenciesFirst(root: LoadedObject, searchList: readonly LoadedObject[]): LoadedObject[] {
  // A cycle that leads back to a new root ends there.
  const edgesOf = (object: LoadedObject): readonly LoadedObject[] =>
    object === root && !root.isRelocated ? [] : object.dependencies;
  const others = searchList.filter((object) => object !== root);
  return [...postOrder([root, ...others], edgesOf).filter((object) => object !== root), root];
}

/**
 * Each object before all that it needs, and as far as that allows, before all that it has bound a symbol to.
 * `first` leads in any case.
 */
export function dependentsFirst(objects: readonly LoadedObject[], first: LoadedObject): LoadedObject[] {
  // It changes places with the program, which decides among objects that have nothing to do with each other.
  const swapped = objects.with(objects.indexOf(first), objects[0]).with(0, first);
  let order = postOrder(swapped, ({ dependencies, uses }) => [
    ...dependencies,
    ...[...uses].reverse(),
  ]).reverse();
  if (objects.some(({ hasHadUses }) => hasHadUses))
    order = postOrder(order, ({ dependencies }) => dependencies).reverse();
  return [first, ...order.filter((object) => object !== first)];
}

/** Depth first from the end of the list. No edge leads back to the program. */
function postOrder(
  objects: readonly LoadedObject[],
  edgesOf: (object: LoadedObject) => readonly LoadedObject[],
): LoadedObject[] {
  const unseen = new Set(objects);
  const order: LoadedObject[] = [];
  function visit(object: LoadedObject): void {
    if (!unseen.delete(object)) return;
    for (const next of edgesOf(object)) if (!next.isProgram) visit(next);
    order.push(object);
  }
  objects.toReversed().forEach(visit);
  return order;
}

/** The array is read from memory, so relocate first. */
function readArray(
  { memory }: InitContext,
  { dynamic, file, bias }: LoadedObject,
  tag: "PREINIT_ARRAY" | "INIT_ARRAY" | "FINI_ARRAY",
): bigint[] {
  const start = dynamic.get(tag);
  const size = start === undefined ? 0 : dynamic.require(`${tag}SZ`);
  if (start === undefined || size === 0) return [];
  const { wordBytes } = file.layout;
  if (size % wordBytes !== 0)
    throw file.damaged(`DT_${tag}SZ`, `(${hex(size)}) is no multiple of ${wordBytes}`);
  file.checkLoaded(start, size, `DT_${tag}/DT_${tag}SZ`);
  if (size / wordBytes > MOST_CONSTRUCTORS)
    throw file.excessive(`DT_${tag}SZ`, `counts more than ${MOST_CONSTRUCTORS} functions`);
  return Array.from({ length: size / wordBytes }, (_, index) =>
    memory.readUint(bias + start + index * wordBytes, wordBytes, { force: true }),
  );
}
