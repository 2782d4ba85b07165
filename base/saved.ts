import { Copier } from "./copier.js";

/** Some state as it was. It can be put back any number of times. */
export interface Saved {
  restore(): void;
  /** Lets go of what it keeps alive. */
  dispose?(): void;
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
      const entries = [...value].map(([key, item]) => [this.of(key), this.of(item)]);
      return () => {
        value.clear();
        for (const [key, item] of entries) value.set(key, item);
      };
    }
    if (value instanceof Set) {
      const items = [...value].map((item) => this.of(item));
      return () => {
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
    const members = new Map(Object.entries(object).map(([name, member]) => [name, this.of(member)]));
    return () => {
      for (const name of Object.keys(object)) if (!members.has(name)) delete object[name];
      for (const [name, member] of members) if (object[name] !== member) object[name] = member;
    };
  }
}
