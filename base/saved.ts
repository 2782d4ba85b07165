import { Copier } from "./copier.js";

/** Some state as it was. It can be put back any number of times. */
export interface Saved {
  restore(): void;
  /** Lets go of what it keeps alive. */
  dispose?(): void;
}

function isAsBefore(now: Iterable<unknown>, before: readonly unknown[]): boolean {
  let index = 0;
  for (const item of now) if (item !== before[index++]) return false;
  return index === before.length;
}

/**
 * Walks a graph as a `Copier` does, but copies nothing: it notes what each object holds, and puts that back in place.
 * So references and closures from outside stay good. An object with its own `copyWith` is left alone.
 */
export class Recorder extends Copier implements Saved {
  private readonly steps: (() => void)[] = [];

  restore(): void {
    for (const step of this.steps) step();
  }

  protected override copy(value: object): object {
    this.share(value);
    if (!("copyWith" in value)) this.steps.push(this.record(value));
    return value;
  }

  private record(value: object): () => void {
    if (value instanceof Uint8Array) {
      const bytes = Uint8Array.from(value);
      return () => value.set(bytes);
    }
    if (value instanceof Map) {
      const [keys, items] = [value.keys(), value.values()].map((all) => [...all].map((it) => this.of(it)));
      return () => {
        if (isAsBefore(value.keys(), keys) && isAsBefore(value.values(), items)) return;
        value.clear();
        keys.forEach((key, index) => value.set(key, items[index]));
      };
    }
    if (value instanceof Set) {
      const items = [...value].map((item) => this.of(item));
      return () => {
        if (isAsBefore(value, items)) return;
        value.clear();
        for (const item of items) value.add(item);
      };
    }
    if (Array.isArray(value)) {
      const items = value.map((item) => this.of(item));
      return () => {
        if (value.length !== items.length) value.length = items.length;
        for (let i = 0; i < items.length; i++) if (value[i] !== items[i]) value[i] = items[i];
      };
    }
    const object = value as Record<string, unknown>;
    const names = Object.keys(object);
    const members = names.map((name) => this.of(object[name]));
    return () => {
      // Nearly all are unchanged, and this loop finds that without allocating.
      let index = 0;
      let isSame = true;
      for (const name in object) isSame &&= name === names[index] && object[name] === members[index++];
      if (isSame && index === names.length) return;
      for (const name of Object.keys(object)) if (!names.includes(name)) delete object[name];
      names.forEach((name, at) => (object[name] = members[at]));
    };
  }
}
