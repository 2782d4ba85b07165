// Stacks, control words and memory operands for the x87 tests. This shares no code with the product.

import { around, doubles, singles } from "../support/float-operands.js";
import type { Random } from "../support/random.js";

const BIAS = 16383;
const INTEGER = 1n << 63n;
const ONES = (1n << 64n) - 1n;
export const SIGN = 1n << 79n;
const PI = 0xc90f_daa2_2168_c235n;

const raw = (biased: number, significand: bigint) => (BigInt(biased) << 64n) | significand;
export const extended = (exponent: number, significand = INTEGER) => raw(exponent + BIAS, significand);
export const exponentOf = (bits: bigint) => Number((bits >> 64n) & 0x7fffn) - BIAS;
const bothSigns = (magnitudes: bigint[]) => magnitudes.flatMap((bits) => [bits, bits | SIGN]);

export const classes = bothSigns([
  0n,
  1n, // The least denormal.
  raw(0, INTEGER + 5n), // A pseudo-denormal.
  raw(1, INTEGER),
  extended(-2, PI),
  extended(0),
  extended(1, 3n << 62n),
  extended(BIAS, ONES),
  raw(0x7fff, INTEGER),
  raw(0x7fff, INTEGER + 1n), // A signalling NaN.
  raw(0x7fff, 3n << 62n),
  raw(0x7fff, ONES),
  extended(0, 1n << 62n), // An unnormal.
  raw(0x7fff, 0n), // A pseudo-infinity.
]);

/** Where the integer formats, the narrower floats, the decimals and the angles end. */
export const thresholds = bothSigns([
  ...[-1075, -1074, -1022, -150, -149, -126, -65, -64, -32, -1, 0, 15, 31, 62, 63, 64, 128, 1024].flatMap(
    (e) => [extended(e - 1, ONES), extended(e), extended(e, INTEGER + 1n)],
  ),
  ...[14, 30].flatMap((e) => around(extended(e, ONES - (ONES >> BigInt(e + 2))))),
  ...around(extended(59, ((10n ** 18n) << 4n) - 8n)),
  ...[-1, 0, 1, 2, 30].flatMap((e) => around(extended(e, PI))),
  extended(0, 3n << 62n),
  extended(1, 5n << 61n),
  raw(0, INTEGER - 1n),
  raw(0x7fff, 1n << 62n), // A pseudo-NaN.
  extended(5, 0n), // A pseudo-zero.
]);

/** Few bits, or long runs of them, give the exact results and the ties that even noise never does. */
function significand(random: Random) {
  const bit = () => 1n << BigInt(random.pick([random.below(64), random.below(64), 10, 39]));
  const shapes = [
    () => random.u64(),
    () => random.u64(),
    () => random.u64() & -bit(),
    () => random.bits(4) << 60n,
    () => bit() - bit(),
    () => bit() ^ bit(),
  ];
  return INTEGER | BigInt.asUintN(64, random.pick(shapes)());
}

/** Below the normal range, this gives a denormal. */
export function near(random: Random, exponent: number) {
  const sign = random.chance() ? SIGN : 0n;
  if (exponent > -BIAS) return sign | extended(Math.min(exponent, BIAS), significand(random));
  return sign | (significand(random) >> BigInt(Math.min(63, 1 - BIAS - exponent)));
}

function anyExponent(random: Random) {
  const inset = random.below(random.pick([3, 140]));
  return random.pick([
    random.between(-3, 3),
    random.between(-8, 16),
    random.between(-70, 70),
    random.pick([-1074, -1022, -149, -126, 127, 1023]) + random.between(-3, 3),
    random.between(-BIAS, BIAS),
    BIAS - inset,
    inset - BIAS - 30,
  ]);
}

export function anyValue(random: Random) {
  if (random.chance(0.3)) return random.pick(random.chance(0.6) ? classes : thresholds);
  return near(random, anyExponent(random));
}

/** Two values that often overlap, cancel, or have a product or a quotient near an end of the range. */
export function anyPair(random: Random) {
  const first = anyValue(random);
  const own = exponentOf(first);
  const result = anyExponent(random);
  return [
    first,
    random.pick([
      () => anyValue(random),
      () => anyValue(random),
      () => first ^ random.bits(2) ^ (random.chance() ? SIGN : 0n),
      () => near(random, own + random.between(-2, 2)),
      () => near(random, own + random.between(-130, 70)),
      () => near(random, result - own),
      () => near(random, own - result),
    ])(),
  ];
}

/** Zero, or a normal number that is well inside the range of every format. */
export const ordinaryValue = (random: Random) =>
  random.chance(0.05) ? random.pick([0n, SIGN]) : near(random, random.between(-4, 13));

/** Two such values, which often cancel, carry, tie, or lie at the distance where one falls off the other's end. */
export function ordinaryPair(random: Random) {
  const first = ordinaryValue(random);
  if ((first & ~SIGN) === 0n) return [first, random.pick([0n, SIGN, ordinaryValue(random)])];
  const own = exponentOf(first);
  const sign = random.pick([0n, SIGN]);
  const end = own - random.pick([24, 53, 64, 64]) + random.between(-3, 2);
  const root = random.bits(random.between(1, 32)) | 1n;
  const square = root * root;
  return random.pick([
    () => [first, ordinaryValue(random)],
    () => [first, first ^ random.bits(random.between(1, 63)) ^ sign],
    () => [first, near(random, own - random.below(70))],
    () => [near(random, end), first],
    () => [first, sign | extended(end)],
    () => [extended(own, random.pick([INTEGER, ONES])), near(random, end)],
    () => [extended(own), sign | extended(own - 1, ONES - random.bits(2))],
    // Their roots come closest to a tie.
    () => [extended(own, random.pick([INTEGER + random.bits(3), ONES - random.bits(3)])), first],
    // A square, or its neighbour.
    () => [extended(own, (square << BigInt(64 - square.toString(2).length)) | random.bits(1)), first],
  ])();
}

/** Any rounding and precision, mostly with every exception masked. */
export function anyControl(random: Random) {
  const masks = random.chance(0.7) ? 0x3f : random.below(0x40);
  return (random.below(4) << 10) | (random.pick([0, 2, 3, 3]) << 8) | 0x40 | masks;
}

/** Any top and condition codes, and perhaps flags, though none that is pending. */
export function anyStatus(random: Random, control: number) {
  return random.below(0x8000) & (random.chance(0.2) ? 0x7f40 | (control & 0x3f) : 0x7f00);
}

/** The bits of a memory operand of this many bytes. */
export function anyMemory(random: Random, mnemonic: string, size: number) {
  if (mnemonic === "fbld") {
    const digits = random.u64() % 10n ** BigInt(random.below(19));
    return BigInt(`0x${digits}`) | (random.bits(8) << 72n);
  }
  if (size === 10) return anyValue(random);
  if (mnemonic.startsWith("fi") || size === 2) {
    const lowest = 1n << BigInt(8 * size - 1);
    const any = random.bits(random.between(1, 8 * size));
    return BigInt.asUintN(8 * size, random.pick([0n, 1n, -1n, lowest, lowest - 1n, any, any, -any, -any]));
  }
  const format = size === 4 ? singles : doubles;
  return random.chance(0.4) ? random.pick(format.edges) : format.near(random, format.exponent(random));
}
