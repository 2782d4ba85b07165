import type { AddressRange } from "../memory/watch.js";

function countUpTo(sorted: readonly bigint[], address: bigint): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= address) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Ranges that may overlap. An address is in one if more of them have started than have ended by then. */
export class Breakpoints {
  private ranges: readonly AddressRange[] = [];
  private readonly starts: bigint[] = [];
  private readonly ends: bigint[] = [];

  get isEmpty(): boolean {
    return this.starts.length === 0;
  }

  /** Returns those that may be new. It is quick if the ones that stay keep their order, ahead of the new ones. */
  replace(ranges: readonly AddressRange[]): readonly AddressRange[] {
    const { starts, ends } = this;
    let kept = 0;
    for (const range of this.ranges) {
      if (range === ranges[kept]) kept++;
      else {
        starts.splice(countUpTo(starts, range.start) - 1, 1);
        ends.splice(countUpTo(ends, range.end) - 1, 1);
      }
    }
    const added = ranges.slice(kept);
    for (const { start, end } of added) {
      starts.splice(countUpTo(starts, start), 0, start);
      ends.splice(countUpTo(ends, end), 0, end);
    }
    this.ranges = ranges;
    return added;
  }

  has(pc: bigint): boolean {
    return countUpTo(this.starts, pc) > countUpTo(this.ends, pc);
  }

  /** The bytes from `pc` to the next start, going round at the top. There must be one. */
  distanceFrom(pc: bigint): number {
    const { starts } = this;
    return Number((starts[countUpTo(starts, pc)] ?? starts[0] + 2n ** 64n) - pc);
  }
}
