// Loading and unloading at run time: the linker's half of `dlopen` and `dlclose`. The runtime runs the constructors
// and destructors, in the order that init-order.ts gives.

import { ElfhostError } from "../../base/errors.js";
import { dependenciesFirst, dependentsFirst } from "./init-order.js";
import type { Linker } from "./linker.js";
import { LibraryFinder } from "./loading/dependencies.js";
import { place } from "./loading/placement.js";
import { describeObject } from "./loading/report.js";
import { checkVersions } from "./loading/versions.js";
import type { LoadedObject } from "./object.js";

/** The `RTLD_*` flags. */
export interface OpenMode {
  readonly now?: boolean;
  /** Adds the object and its needs to the global scope, also if it is loaded already. */
  readonly global?: boolean;
  /** Only finds an object that is loaded already. */
  readonly noLoad?: boolean;
  readonly noDelete?: boolean;
  /** The new objects look among themselves before the global scope. */
  readonly deepBind?: boolean;
}

export interface Opened {
  readonly object: LoadedObject;
  /** What is new in memory, in link map order: relocated, and not yet initialised. */
  readonly added: readonly LoadedObject[];
  /** False if it was open already. Then no constructor runs, not even one whose turn has yet to come. */
  readonly needsInit: boolean;
}

/**
 * Opens a library for `caller`, whose search path applies. The empty name is the program. Undefined if `noLoad`
 * finds it absent. If it throws, everything is as it was before.
 */
export function openObject(
  linker: Linker,
  name: string,
  mode: OpenMode = {},
  caller = linker.program,
): Opened | undefined {
  const { namespace, program } = linker;
  const finder = new LibraryFinder(linker, program);
  const object = name === "" ? program : finder.find(name, caller, undefined);
  if (mode.noLoad && !namespace.objects.includes(object)) return undefined;

  const needsInit = object.searchList === undefined;
  const added = needsInit ? loadWithNeeds(linker, finder, object, mode) : [];
  object.openCount++;
  if (mode.noDelete) object.isUnloadable = false;
  if (mode.global) namespace.makeGlobal(object.searchList ?? []);
  return { object, added, needsInit };
}

function loadWithNeeds(
  linker: Linker,
  finder: LibraryFinder,
  root: LoadedObject,
  mode: OpenMode,
): LoadedObject[] {
  const { namespace, program, settings } = linker;
  const present = new Set(namespace.objects);
  const searchList = finder.withNeeds([root]);
  const added = searchList.filter((object) => !present.has(object));
  for (const object of added) {
    if (object.dynamic.hasFlag1("NOOPEN")) {
      throw new ElfhostError("UNSUPPORTED_ELF", `${object.file.label} cannot be opened at run time`);
    }
    checkVersions(object, [...present, ...added], settings);
    object.isOpenedAtRunTime = true;
    object.isUnloadable = !object.dynamic.hasFlag1("NODELETE") && !(mode.noDelete && object === root);
  }

  const initOrder = dependenciesFirst(root, searchList);
  const unloadable = namespace.objects.filter(({ isUnloadable }) => isUnloadable);
  root.searchList = searchList;
  root.initOrder = initOrder;
  namespace.add(added, mode.deepBind ? [root, program] : [program, root]);
  try {
    place(added, linker.area, settings.bases);
    for (const object of added) linker.tls.add(object);
    linker.relocate(initOrder, mode.now);
  } catch (error) {
    root.searchList = root.initOrder = undefined;
    unloadObjects(linker, added);
    for (const object of unloadable) object.isUnloadable = true;
    throw error;
  }

  // What it now depends on openly, it no longer just uses.
  for (const object of searchList) root.uses.delete(object);
  // What an earlier call has opened now sees this group too. What started with the program never does.
  for (const object of searchList) {
    if (present.has(object) && object.isOpenedAtRunTime) object.scopeRoots = [...object.scopeRoots, root];
  }
  if (settings.verbose)
    for (const object of added) for (const line of describeObject(object)) settings.verbose(line);
  return added;
}

/**
 * Closes one handle, and returns the objects that are no longer in use, in the order for their destructors.
 * After those have run, pass them to `unloadObjects`.
 */
export function closeObject(linker: Linker, object: LoadedObject): LoadedObject[] {
  object.openCount--;
  return object.openCount === 0 && object.isUnloadable ? unusedObjects(linker, object) : [];
}

/** Marks the objects that nothing keeps as closing. A destructor may close more, so ask again after unloading. */
export function unusedObjects(linker: Linker, first = linker.program): LoadedObject[] {
  const { objects, runtime } = linker;
  const isHeld = (object: LoadedObject): boolean =>
    !object.isUnloadable || object.openCount > 0 || object.isClosing || runtime.holds?.(object) === true;
  const kept = new Set(objects.filter(isHeld));
  for (const { needs, uses } of kept) for (const object of [...needs, ...uses]) kept.add(object);

  const unused = dependentsFirst(objects, first).filter((object) => !kept.has(object));
  for (const object of unused) object.isClosing = true;
  return unused;
}

/** Frees the objects' spans and TLS module ids. */
export function unloadObjects(linker: Linker, objects: readonly LoadedObject[]): void {
  linker.namespace.remove(objects);
  linker.tls.remove(objects);
  for (const { reservation } of objects) if (reservation !== undefined) linker.area.release(reservation);
}
