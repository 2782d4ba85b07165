import type { SymbolName } from "../elf/name.js";
import type { LoadedObject } from "./object.js";

export interface SymbolDefinition {
  readonly object: LoadedObject;
  /** Among the object's dynamic symbols. */
  readonly index: number;
}

/** What is loaded, and who sees whom. */
export class Namespace {
  /** In the order of loading. */
  objects: readonly LoadedObject[] = [];
  /** How many objects have ever been added and removed. */
  added = 0;
  removed = 0;
  private readonly byId = new Map<number, LoadedObject>();
  /** The one definition of each `STB_GNU_UNIQUE` symbol that has been bound, by its name's hash. */
  private readonly unique = new Map<number, SymbolDefinition[]>();

  /** The program's search list, which grows with each object that is opened as global. */
  get globalScope(): readonly LoadedObject[] {
    return this.objects[0].searchList ?? [];
  }

  withId(id: number): LoadedObject | undefined {
    return this.byId.get(id);
  }

  /** `scope` is the program and all that starts with it. */
  start(scope: readonly LoadedObject[]): void {
    const [program] = scope;
    program.searchList = scope;
    this.add(scope, [program]);
  }

  add(objects: readonly LoadedObject[], scopeRoots: readonly LoadedObject[]): void {
    for (const object of objects) {
      object.id = this.added++;
      object.scopeRoots = scopeRoots;
      this.byId.set(object.id, object);
    }
    this.objects = [...this.objects, ...objects];
  }

  makeGlobal(objects: readonly LoadedObject[]): void {
    this.objects[0].searchList = [...new Set([...this.globalScope, ...objects])];
  }

  /** Forgets objects, and every mention of them in those that stay. */
  remove(objects: readonly LoadedObject[]): void {
    const gone = new Set(objects);
    const stays = (object: LoadedObject): boolean => !gone.has(object);
    this.objects = this.objects.filter(stays);
    this.removed += gone.size;
    for (const { id } of gone) this.byId.delete(id);
    for (const [hash, definitions] of this.unique) {
      this.unique.set(
        hash,
        definitions.filter(({ object }) => stays(object)),
      );
    }
    for (const object of this.objects) {
      if (object.loader && gone.has(object.loader)) object.loader = undefined;
      for (const other of gone) object.uses.delete(other);
      object.searchList &&= object.searchList.filter(stays);
      if (object.scopeRoots.every(stays)) continue;
      // It outlives the object that it was opened with, and must still find what it needs itself.
      const own = object.searchList === undefined ? [object] : [];
      object.searchList ??= [object, ...object.needs];
      object.scopeRoots = [...new Set(object.scopeRoots.flatMap((root) => (stays(root) ? root : own)))];
    }
  }

  /** Where an object's references are looked up, in order. */
  scopeOf(object: LoadedObject): readonly LoadedObject[] {
    const lists = object.scopeRoots.map((root) => root.searchList ?? []);
    if (object.dynamic.hasFlag("SYMBOLIC")) lists.unshift([object]);
    return lists.length === 1 ? lists[0] : [...new Set(lists.flat())];
  }

  /** The definition that a unique symbol already has, or else `candidate`, which it then keeps for good. */
  uniqueDefinition(name: SymbolName, candidate: SymbolDefinition): SymbolDefinition {
    const known = this.unique.get(name.gnuHash) ?? [];
    const first = known.find(({ object, index }) => name.isNameOf(object.dynamic.symbols, index));
    if (first !== undefined) return first;
    this.unique.set(name.gnuHash, [...known, candidate]);
    candidate.object.isUnloadable = false;
    return candidate;
  }
}

/** Objects and all that they need, each once, in the order of symbol lookup. `prepare` may fill in an object's needs. */
export function breadthFirst(
  first: readonly LoadedObject[],
  prepare?: (object: LoadedObject) => void,
): LoadedObject[] {
  const order = new Set(first);
  // A set's iterator also visits what is added on the way.
  for (const object of order) {
    prepare?.(object);
    for (const needed of object.needs) order.add(needed);
  }
  return [
    ...new Set([...order].flatMap((object) => (object.isProgram ? object : [...object.filtees, object]))),
  ];
}
