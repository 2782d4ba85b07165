import { PAGE_SIZE, type PermissionBits } from "./page.js";

/** The bytes in `[start, end)`. */
export interface AddressRange {
  readonly start: bigint;
  readonly end: bigint;
}

export interface Watchpoint extends AddressRange {
  /** `READ`, `WRITE` or both. */
  readonly accesses: PermissionBits;
}

export interface WatchHit {
  readonly watchpoint: Watchpoint;
  readonly access: "read" | "write";
  /** The first byte of the access that is watched. */
  readonly address: bigint;
}

/** The whole access of which a hit is part. */
export interface WatchedAccess {
  readonly access: "read" | "write";
  readonly address: bigint;
  /** What is about to be written, or the room for what is about to be read. */
  readonly bytes: Uint8Array;
  /** Whether it has hit an earlier watchpoint too. */
  readonly isRepeat: boolean;
}

export type WatchObserver = (hit: WatchHit, whole: WatchedAccess) => void;

export function overlaps({ start, end }: AddressRange, address: bigint, length: number): boolean {
  return start < address + BigInt(length) && address < end;
}

/** The accesses to a page that must not go straight to the window. */
export function watchedAccesses(watchpoints: readonly Watchpoint[], pageAddress: number): PermissionBits {
  let accesses = 0;
  for (const watchpoint of watchpoints) {
    if (overlaps(watchpoint, BigInt(pageAddress), PAGE_SIZE)) accesses |= watchpoint.accesses;
  }
  return accesses;
}
