/** Seeded random values (SplitMix64): the same seed gives the same test on every run. */
export class Random {
  private state: bigint;

  constructor(seed: number | bigint | string = 1) {
    this.state = typeof seed === "string" ? 0n : BigInt(seed);
    if (typeof seed === "string")
      for (const char of seed) this.state = this.u64() ^ BigInt(char.charCodeAt(0));
  }

  u64() {
    let z = (this.state = BigInt.asUintN(64, this.state + 0x9e3779b97f4a7c15n));
    z = BigInt.asUintN(64, (z ^ (z >> 30n)) * 0xbf58476d1ce4e5b9n);
    z = BigInt.asUintN(64, (z ^ (z >> 27n)) * 0x94d049bb133111ebn);
    return z ^ (z >> 31n);
  }

  /** An unsigned bigint of any width. */
  bits(count: number) {
    let value = 0n;
    for (let filled = 0; filled < count; filled += 64) value = (value << 64n) | this.u64();
    return BigInt.asUintN(count, value);
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number) {
    return Number(this.u64() % BigInt(limit));
  }

  /** A whole number from `low` to `high`, both included. */
  between(low: number, high: number) {
    return low + this.below(high - low + 1);
  }

  chance(probability = 0.5) {
    return this.below(2 ** 32) < probability * 2 ** 32;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  bytes(length: number) {
    const words = BigUint64Array.from({ length: Math.ceil(length / 8) }, () => this.u64());
    return new Uint8Array(words.buffer).slice(0, length);
  }
}
