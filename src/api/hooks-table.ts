import type { AddressRange } from "../../memory/watch.js";
import { ADDRESS_END, toAddress, toUnsigned, wrongArgument } from "./guest-arguments.js";
import type { Hooks, Range } from "./types.js";

export type HookKind = keyof Hooks;
export type HookEvent<K extends HookKind> = Parameters<Hooks[K]>[0];

export interface Hook extends AddressRange {
  readonly callback: (event: unknown) => unknown;
  isRemoved: boolean;
}

const kinds: readonly HookKind[] = ["code", "block", "read", "write", "unmapped", "invalid", "syscall"];

function toRange(range: Range | undefined): AddressRange {
  if (range === undefined) return { start: 0n, end: ADDRESS_END };
  if (typeof range !== "object" || range === null) throw wrongArgument("the range", "{ start, end }", range);
  const start = toAddress(range.start, "the range's start");
  const end = toUnsigned(range.end, "the range's end");
  if (end <= start) throw wrongArgument("the range's end", "above its start", range.end);
  return { start, end };
}

/** A guest's hooks, in the order of their adding. A list is replaced and never changed, as it may be being called. */
export class HookTable {
  readonly lists = {} as Record<HookKind, readonly Hook[]>;
  count = 0;
  /** Set by each change, for the runner to clear. */
  hasChanged = false;

  constructor() {
    for (const kind of kinds) this.lists[kind] = [];
  }

  add(kind: HookKind, callback: unknown, range: Range | undefined): () => void {
    if (!kinds.includes(kind)) throw wrongArgument("the kind of hook", `one of ${kinds.join(", ")}`, kind);
    if (typeof callback !== "function") throw wrongArgument("the hook", "a function", callback);
    const hook: Hook = { ...toRange(range), callback: callback as Hook["callback"], isRemoved: false };
    this.replace(kind, [...this.lists[kind], hook]);
    return () => {
      hook.isRemoved = true;
      this.replace(
        kind,
        this.lists[kind].filter((other) => other !== hook),
      );
    };
  }

  clear(): void {
    for (const kind of kinds) {
      for (const hook of this.lists[kind]) hook.isRemoved = true;
      this.replace(kind, []);
    }
  }

  /** Whether a hook's range has any of the bytes from `first` to `last`. */
  covers(kind: HookKind, first: bigint, last = first): boolean {
    for (const { start, end } of this.lists[kind]) if (start <= last && first < end) return true;
    return false;
  }

  private replace(kind: HookKind, list: readonly Hook[]): void {
    this.count += list.length - this.lists[kind].length;
    this.lists[kind] = list;
    this.hasChanged = true;
  }
}
