import type { Random } from "./random.js";

/** Makes the bit patterns of one format. It shares no code with the product. */
export class Operands {
  readonly bias: number;
  readonly sign: bigint;
  readonly infinity: bigint;
  private readonly view = new DataView(new ArrayBuffer(8));

  constructor(
    readonly width: 32 | 64,
    readonly fractionBits: number,
  ) {
    this.bias = 2 ** (width - fractionBits - 2) - 1;
    this.sign = 1n << BigInt(width - 1);
    this.infinity = this.power(this.bias + 1);
  }

  /** 2 to the power of `exponent`, which is in the normal range. */
  power(exponent: number) {
    return BigInt(exponent + this.bias) << BigInt(this.fractionBits);
  }

  bits(value: number) {
    if (this.width === 32) this.view.setFloat32(0, value, true);
    else this.view.setFloat64(0, value, true);
    return BigInt.asUintN(this.width, this.view.getBigUint64(0, true));
  }

  value(bits: bigint) {
    this.view.setBigUint64(0, bits, true);
    return this.width === 32 ? this.view.getFloat32(0, true) : this.view.getFloat64(0, true);
  }

  /** As a register holds it. */
  box = (bits: bigint) => (this.width === 32 ? 0xffff_ffff_0000_0000n | bits : bits);

  private bothSigns(magnitudes: bigint[]) {
    return magnitudes.flatMap((bits) => [bits, bits | this.sign]);
  }

  /** One of each class. */
  get classes() {
    const { infinity } = this;
    const quiet = 1n << BigInt(this.fractionBits - 1);
    return [
      ...this.bothSigns([0n, 1n, this.power(0), infinity - 1n, infinity]),
      infinity + 1n,
      infinity + quiet + 5n,
    ];
  }

  /** The classes, both ends of the range, and the values that make ties with 1. */
  get edges() {
    const [normal, one, halfUnit] = [1 - this.bias, 0, -this.fractionBits - 1].map((e) => this.power(e));
    const magnitudes = [
      normal - 1n,
      normal,
      normal + 1n,
      one - 1n,
      one + 1n,
      halfUnit,
      this.bits(0.5),
      this.bits(3),
    ];
    return [...this.classes, ...this.bothSigns(magnitudes), this.sign | (this.sign - 1n)];
  }

  /** Around the limits of each integer type and of singles, and around halves. */
  get thresholds() {
    const powers = [-150, -149, -126, 22, 23, 24, 31, 32, 51, 52, 53, 63, 64].map((e) => 2 ** e);
    const halves = [1, 2, 3, 2 ** 31, 2 ** 31 + 1, 2 ** 32].map((n) => n - 0.5);
    const singles = [2 ** -126 - 2 ** -150, 2 ** -126 - 2 ** -151, 2 ** 128 - 2 ** 103, 1 + 2 ** -24];
    const centres = [...powers, ...halves, ...singles, 2 ** 31 - 1, 2 ** 31 + 1, 2 ** 32 - 1];
    return this.bothSigns(centres.flatMap((n) => around(this.bits(n))).filter((bits) => bits >= 0n));
  }

  /** Fractions with few bits, or long runs of them, give the exact results and the ties that even noise never does. */
  private fraction(random: Random) {
    const bit = () => 1n << BigInt(random.below(this.fractionBits + 1));
    const shapes = [
      () => random.u64(),
      () => random.u64() & -bit(),
      () => random.bits(3) << BigInt(this.fractionBits - 3),
      () => bit() - bit(),
      () => bit() ^ bit(),
    ];
    return BigInt.asUintN(this.fractionBits, random.pick(shapes)());
  }

  /** A finite value whose exponent is the given one, or the nearest that there is. */
  near(random: Random, exponent: number) {
    const clamped = Math.max(-this.bias, Math.min(this.bias, exponent));
    return (random.chance() ? this.sign : 0n) | this.power(clamped) | this.fraction(random);
  }

  /** Mostly ordinary; otherwise anywhere, or close to an end of the range. */
  exponent(random: Random) {
    const { bias } = this;
    const inset = random.below(random.pick([3, 2 * this.fractionBits + 30]));
    const ordinary = random.between(-4, 66);
    return random.pick([
      ordinary,
      ordinary,
      ordinary,
      random.between(-bias, bias),
      bias - inset,
      inset - bias,
    ]);
  }

  /** Two operands with so few bits that their product is exact, or only just fails to be. */
  shortPair(random: Random) {
    const zeros = random.below(this.fractionBits + 1);
    return [zeros, this.fractionBits - zeros + random.between(-2, 3)].map((count) => {
      const last = 1n << BigInt(Math.max(0, Math.min(count, this.fractionBits)));
      return (this.near(random, random.between(-3, 3)) & -last) | last;
    });
  }

  /** Two operands whose sum, product or quotient has an `exponent`. */
  pair(random: Random, kind: "sum" | "product" | "quotient") {
    const result = this.exponent(random);
    const other = this.exponent(random);
    const gap = random.below(random.pick([2, this.fractionBits + 4]));
    const exponents = {
      sum: [result, result - gap],
      product: [result - other, other],
      quotient: [result + other, other],
    };
    return exponents[kind].map((exponent) => this.near(random, exponent));
  }

  /** Factors and an addend that overlaps their product, cancels it or only just touches it. */
  triple(random: Random) {
    const [a, b] = this.pair(random, "product");
    const product = this.value(a) * this.value(b);
    if (random.chance(0.2)) return [a, b, this.bits(random.pick([product, -product])) ^ random.bits(2)];
    const gap = random.between(-2, 2) * (this.fractionBits + 1) + random.between(-3, 3);
    const shift = random.chance() ? gap : random.between(-this.fractionBits, this.fractionBits);
    return [a, b, this.near(random, Math.floor(Math.log2(Math.abs(product))) + shift)];
  }

  /** A fused multiply-add whose exact result is a hair from a midpoint, so that rounding twice goes wrong. */
  doubleRounding(random: Random) {
    const precision = this.fractionBits + 1;
    const scale = random.between(-20, 20);
    const signed = (value: number) => this.bits(random.chance() ? value : -value);
    if (random.chance()) {
      // (1 + e)(1 − e) is just under 1, and is scaled to half a unit of the addend, or to a few of them.
      const e = random.between(1, 255) * 2 ** (1 - precision);
      const halves = random.pick([0.5, 1, 1, 1, 2]) * 2 ** (scale - precision);
      return [signed((1 + e) * halves), signed(1 - e), this.near(random, scale)];
    }
    // Three times an odd significand below 4/3 is a midpoint itself, and a minute addend decides.
    const odd = 1 + Number(random.bits(precision - 3) | 1n) * 2 ** (1 - precision);
    return [signed(odd * 2 ** scale), signed(3), this.near(random, scale - 2 * precision - random.below(40))];
  }
}

export const around = (n: bigint) => [n - 1n, n, n + 1n];

export const singles = new Operands(32, 23);
export const doubles = new Operands(64, 52);
