const GOLDEN = 0x9e3779b9;

function mix(z) {
  z = Math.imul(z ^ (z >>> 16), 0x85ebca6b);
  z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
  return (z ^ (z >>> 16)) >>> 0;
}

/** The random values of one case, which depend on nothing but the seed and the case's number. */
export class Random {
  #counter = 0;
  #key;

  constructor(seed, number) {
    this.#key = mix(mix(seed) + number);
  }

  u32() {
    return mix(mix((this.#counter = (this.#counter + GOLDEN) | 0)) ^ this.#key);
  }

  /** An unsigned bigint. */
  u64() {
    return (BigInt(this.u32()) << 32n) | BigInt(this.u32());
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit) {
    return limit > 2 ** 32 ? Number(this.u64() % BigInt(limit)) : Math.floor((this.u32() / 2 ** 32) * limit);
  }

  chance(probability) {
    return this.u32() < probability * 2 ** 32;
  }

  pick(list) {
    return list[this.below(list.length)];
  }

  bytes(length) {
    const words = new Uint32Array(Math.ceil(length / 4));
    for (let i = 0; i < words.length; i++) words[i] = this.u32();
    return new Uint8Array(words.buffer, 0, length);
  }
}
