import { Random } from "../support/random.js";

/** A faster `Random`, on 32-bit arithmetic, as these tests draw millions of values. */
export class QuickRandom extends Random {
  private counter = 0;

  constructor(seed: string) {
    super();
    for (const char of seed) this.counter = this.u32() ^ char.charCodeAt(0);
  }

  u32() {
    let z = (this.counter = (this.counter + 0x9e3779b9) | 0);
    z = Math.imul(z ^ (z >>> 16), 0x85ebca6b);
    z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
    return (z ^ (z >>> 16)) >>> 0;
  }

  u64() {
    return (BigInt(this.u32()) << 32n) | BigInt(this.u32());
  }

  below(limit: number) {
    return limit > 2 ** 32 ? super.below(limit) : this.u32() % limit;
  }

  /** An unsigned integer of `size` bytes: often at or beside a limit or a power of two, and otherwise arbitrary. */
  integer(size: number) {
    const bits = 8 * size;
    const near = (value: bigint) => BigInt.asUintN(bits, value + BigInt(this.pick([-1, 0, 0, 1])));
    switch (this.below(8)) {
      case 0:
      case 1:
        return near(0n);
      case 2:
        return near(1n << BigInt(bits - 1));
      case 3:
        return near(this.pick([1n, -1n]) << BigInt(this.below(bits)));
      case 4:
        return near(this.pick([1n, -1n]) * (this.bits(bits) >> BigInt(this.below(bits))));
      default:
        return this.bits(bits);
    }
  }
}
