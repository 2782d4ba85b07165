export const PAGE_SIZE = 4096;
export const PAGE_SHIFT = 12;

/**
 * A guest address. A number is exact below 2^53, which covers every user space, and for any page boundary
 * up to 2^64. Only a byte inside a page above 2^53 needs a bigint. Addresses wrap at 2^64, so a negative one counts
 * from the top.
 */
export type VirtualAddress = number | bigint;

export const ADDRESS_SPACE_SIZE = 2 ** 64;

/** A set of the bits below, which have the values of Linux's `PROT_*`. */
export type PermissionBits = number;
export const NO_ACCESS = 0;
export const READ = 1;
export const WRITE = 2;
export const EXECUTE = 4;
export const ALL_ACCESS = READ | WRITE | EXECUTE;

export function alignDown(value: number, alignment = PAGE_SIZE): number {
  return value - (value % alignment);
}

export function alignUp(value: number, alignment = PAGE_SIZE): number {
  return Math.ceil(value / alignment) * alignment;
}

export function pageNumber(address: VirtualAddress): number {
  return typeof address === "number" ? Math.floor(address / PAGE_SIZE) : Number(address >> 12n);
}

export function pageOffset(address: VirtualAddress): number {
  return typeof address === "number" ? address & 0xfff : Number(address & 0xfffn);
}

/** An address as a guest with words of 4 or 8 bytes computes it. V8 is fast only where the width is a literal. */
export function wrapAddress(address: bigint, wordBytes: number): bigint {
  return wordBytes === 8 ? BigInt.asUintN(64, address) : BigInt.asUintN(32, address);
}

/** As in `/proc/self/maps`: `r-x`. */
export function formatPermissions(permissions: PermissionBits): string {
  return (
    (permissions & READ ? "r" : "-") + (permissions & WRITE ? "w" : "-") + (permissions & EXECUTE ? "x" : "-")
  );
}

/** The entries of a sparse table of pages that lie in `[first, end)`, at the cost of the smaller of the two. */
export function entriesInRange<T>(table: ReadonlyMap<number, T>, first: number, end: number): [number, T][] {
  const found: [number, T][] = [];
  if (end - first > table.size) {
    for (const entry of table) if (entry[0] >= first && entry[0] < end) found.push(entry);
  } else {
    for (let number = first; number < end; number++) {
      const value = table.get(number);
      if (value !== undefined) found.push([number, value]);
    }
  }
  return found;
}
