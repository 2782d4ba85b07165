/** An object that knows better than `Copier` how it is copied. It calls `copier.set` before it follows a cycle. */
export interface Copyable {
  copyWith(copier: Copier): object;
}

/**
 * Copies a graph of objects, as `fork` does with a heap: each object once, with its class, cycles and sharing kept.
 * A function stays the same, so the owner of a closure over copied state has to make that closure again.
 */
export class Copier {
  protected readonly copies = new Map<object, object>();
  private readonly sharedClasses = new Set<unknown>();

  /** Says what stands for `original` in every copy. */
  set<T extends object>(original: T, copy: T): T {
    this.copies.set(original, copy);
    return copy;
  }

  /** These objects never change, so the copies have the same ones. */
  share(...objects: object[]): void {
    for (const object of objects) this.set(object, object);
  }

  /** The same for every instance of these classes. */
  shareInstances(...classes: (new (...values: never[]) => object)[]): void {
    for (const type of classes) this.sharedClasses.add(type);
  }

  of<T>(value: T): T {
    if (typeof value !== "object" || value === null || this.sharedClasses.has(value.constructor))
      return value;
    return (this.copies.get(value) ?? this.copy(value)) as T;
  }

  protected copy(value: object): object {
    if ("copyWith" in value) return this.set(value, (value as Copyable).copyWith(this));
    if (value instanceof Uint8Array) return this.set(value, Uint8Array.from(value));
    if (value instanceof Map) {
      const map = this.set(value, new Map());
      for (const [key, item] of value) map.set(this.of(key), this.of(item));
      return map;
    }
    if (value instanceof Set) {
      const set = this.set(value, new Set());
      for (const item of value) set.add(this.of(item));
      return set;
    }
    const empty = Array.isArray(value)
      ? []
      : (Object.create(Object.getPrototypeOf(value) as object) as object);
    const copy = this.set(value, empty) as Record<string, unknown>;
    for (const [name, member] of Object.entries(value)) copy[name] = this.of(member);
    return copy;
  }
}
