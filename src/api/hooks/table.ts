import type { AddressRange } from "../../../memory/watch.js";
import { ADDRESS_END, toAddress, toUnsigned, wrongArgument } from "../arguments.js";
import type { Hooks, Range } from "../types.js";

export type HookKind = keyof Hooks;
export type HookEvent<K extends HookKind> = Parameters<Hooks[K]>[0];

export interface Hook extends AddressRange {
  readonly callback: (event: unknown) => unknown;
  /** Counts the hooks that were added before it. */
  readonly serial: number;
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

/** A hook of at most this many bytes is filed under each aligned piece of that size which it touches. */
const PIECE_BITS = 6n;
const PIECE_SIZE = 1n << PIECE_BITS;
/** So few hooks are quicker to try in turn. */
const FEW = 8;

function piecesOf(first: bigint, last: bigint): bigint[] {
  const pieces = [];
  for (let piece = first >> PIECE_BITS; piece <= last >> PIECE_BITS; piece++) pieces.push(piece);
  return pieces;
}

/** The hooks of one kind. An array is replaced and never changed, as it may be being called. */
class HookList {
  readonly all = new Set<Hook>();
  private unfiled: readonly Hook[] = [];
  private readonly byPiece = new Map<bigint, readonly Hook[]>();

  add(hook: Hook): void {
    const { all, byPiece } = this;
    all.add(hook);
    if (all.size <= FEW || hook.end - hook.start > PIECE_SIZE) this.unfiled = [...this.unfiled, hook];
    else
      for (const piece of piecesOf(hook.start, hook.end - 1n))
        byPiece.set(piece, [...(byPiece.get(piece) ?? []), hook]);
  }

  remove(hook: Hook): void {
    const { all, byPiece } = this;
    const isOther = (other: Hook): boolean => other !== hook;
    all.delete(hook);
    if (this.unfiled.includes(hook)) return void (this.unfiled = this.unfiled.filter(isOther));
    for (const piece of piecesOf(hook.start, hook.end - 1n)) {
      const others = byPiece.get(piece)?.filter(isOther) ?? [];
      if (others.length > 0) byPiece.set(piece, others);
      else byPiece.delete(piece);
    }
  }

  /** In the order of their adding: at least those that have any of the bytes from `first` to `last`. */
  near(first: bigint, last: bigint): readonly Hook[] {
    const { unfiled, byPiece } = this;
    if (byPiece.size === 0) return unfiled;
    const found = new Set<Hook>();
    for (const hooks of [unfiled, ...piecesOf(first, last).map((piece) => byPiece.get(piece) ?? [])])
      for (const hook of hooks) if (hook.start <= last && first < hook.end) found.add(hook);
    return [...found].sort((a, b) => a.serial - b.serial);
  }
}

export class HookTable {
  readonly lists = {} as Record<HookKind, HookList>;
  count = 0;
  /** The kinds that have changed, for the runner to clear. */
  readonly changed = new Set<HookKind>();
  private added = 0;

  constructor() {
    for (const kind of kinds) this.lists[kind] = new HookList();
  }

  add(kind: HookKind, callback: unknown, range: Range | undefined): () => void {
    if (!kinds.includes(kind)) throw wrongArgument("the kind of hook", `one of ${kinds.join(", ")}`, kind);
    if (typeof callback !== "function") throw wrongArgument("the hook", "a function", callback);
    const { start, end } = toRange(range);
    const hook: Hook = {
      start,
      end,
      callback: callback as Hook["callback"],
      serial: this.added++,
      isRemoved: false,
    };
    this.lists[kind].add(hook);
    this.count++;
    this.changed.add(kind);
    return () => this.remove(kind, hook);
  }

  clear(): void {
    for (const kind of kinds) for (const hook of this.lists[kind].all) this.remove(kind, hook);
  }

  /** Whether a hook's range has any of the bytes from `first` to `last`. */
  covers(kind: HookKind, first: bigint, last = first): boolean {
    for (const { start, end } of this.lists[kind].near(first, last))
      if (start <= last && first < end) return true;
    return false;
  }

  /** The ranges of a kind, joined where less than `gap` lies between them. */
  joined(kind: HookKind, gap: bigint): AddressRange[] {
    const ranges: { start: bigint; end: bigint }[] = [];
    for (const { start, end } of [...this.lists[kind].all].sort((a, b) => (a.start < b.start ? -1 : 1))) {
      const last = ranges.at(-1);
      if (last === undefined || start - last.end >= gap) ranges.push({ start, end });
      else if (end > last.end) last.end = end;
    }
    return ranges;
  }

  private remove(kind: HookKind, hook: Hook): void {
    if (hook.isRemoved) return;
    hook.isRemoved = true;
    this.lists[kind].remove(hook);
    this.count--;
    this.changed.add(kind);
  }
}
