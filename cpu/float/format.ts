/** A binary floating-point format. */
export interface FloatFormat {
  readonly exponentBits: number;
  /** The stored bits below the binary point. */
  readonly fractionBits: number;
  /** Whether the bit above the binary point is stored too. */
  readonly explicitInteger: boolean;
  /** The significant bits that results are rounded to. x87's precision control makes this less than fits. */
  readonly precision: number;
}

export const binary32: FloatFormat = {
  exponentBits: 8,
  fractionBits: 23,
  explicitInteger: false,
  precision: 24,
};
export const binary64: FloatFormat = {
  exponentBits: 11,
  fractionBits: 52,
  explicitInteger: false,
  precision: 53,
};
export const extended80: FloatFormat = {
  exponentBits: 15,
  fractionBits: 63,
  explicitInteger: true,
  precision: 64,
};

/**
 * A value apart from any format, so that operands and result may each have their own. A finite one is
 * ±`significand` × 2^`exponent`. A NaN's `significand` is its fraction, moved up so that `QUIET` is its first bit.
 * `unsupported` is an encoding whose explicit integer bit is wrongly clear.
 */
export interface Float {
  readonly kind: "zero" | "finite" | "infinity" | "nan" | "unsupported";
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
  /** Whether it was subnormal in the format that it came from. */
  readonly subnormal: boolean;
}

const PAYLOAD_BITS = 64;
export const QUIET = 1n << BigInt(PAYLOAD_BITS - 1);

function special(kind: Float["kind"], negative: boolean, significand = 0n): Float {
  return { kind, negative, significand, exponent: 0, subnormal: false };
}

export const zero = (negative: boolean): Float => special("zero", negative);
export const infinity = (negative: boolean): Float => special("infinity", negative);
export const quietNan = (negative: boolean): Float => special("nan", negative, QUIET);
export const unsupported = (negative: boolean): Float => special("unsupported", negative);

export function finite(negative: boolean, significand: bigint, exponent: number, subnormal = false): Float {
  return significand === 0n ? zero(negative) : { kind: "finite", negative, significand, exponent, subnormal };
}

export const fromBigInt = (integer: bigint): Float =>
  finite(integer < 0n, integer < 0n ? -integer : integer, 0);

export const negate = (a: Float): Float => ({ ...a, negative: !a.negative });
export const isSignalling = (a: Float): boolean => a.kind === "nan" && (a.significand & QUIET) === 0n;

/** For x86's "denormals are zero", which applies to operands. */
export const flushSubnormal = (a: Float): Float => (a.subnormal ? zero(a.negative) : a);

/** Also the largest exponent of a finite number. The smallest of a normal one is 1 − bias. */
export const biasOf = (format: FloatFormat): number => (1 << (format.exponentBits - 1)) - 1;

const storedBits = (format: FloatFormat): number => format.fractionBits + Number(format.explicitInteger);

const scratch = new DataView(new ArrayBuffer(8));

/** From the exponent of the nearest double, unless rounding may have carried into that. */
export function bitLength(magnitude: bigint): number {
  scratch.setFloat64(0, Number(magnitude));
  const exponent = (scratch.getUint16(0) >> 4) - biasOf(binary64);
  if (exponent < 0 || exponent > biasOf(binary64)) return magnitude === 0n ? 0 : magnitude.toString(2).length;
  const isPowerOfTwo = scratch.getInt32(0) << 12 === 0 && scratch.getInt32(4) === 0;
  return isPowerOfTwo && magnitude >> BigInt(exponent) === 0n ? exponent : exponent + 1;
}

/** The exponent of a finite value's leading bit. */
export const leadingExponent = (a: Float): number => a.exponent + bitLength(a.significand) - 1;

export function unpack(format: FloatFormat, bits: bigint): Float {
  const head = Number(BigInt.asUintN(format.exponentBits + 1, bits >> BigInt(storedBits(format))));
  return unpackFields(format, head, BigInt.asUintN(storedBits(format), bits));
}

/** The same from the two parts of an encoding: the sign with the exponent, and the stored significand. */
export function unpackFields(format: FloatFormat, head: number, stored: bigint): Float {
  const { exponentBits, fractionBits } = format;
  const negative = head >> exponentBits !== 0;
  const allOnes = (1 << exponentBits) - 1;
  const biased = head & allOnes;
  const integerBit = 1n << BigInt(fractionBits);
  const unit = -biasOf(format) - fractionBits;

  if (biased === 0) return finite(negative, stored, 1 + unit, true);
  if (format.explicitInteger && stored < integerBit) return unsupported(negative);
  if (biased !== allOnes) return finite(negative, stored | integerBit, biased + unit);
  const fraction = stored & ~integerBit;
  if (fraction === 0n) return infinity(negative);
  return special("nan", negative, fraction << BigInt(PAYLOAD_BITS - fractionBits));
}

/** Encodes a value that the format holds exactly. A NaN loses the end of its payload. */
export function pack(format: FloatFormat, a: Float): bigint {
  const [head, stored] = packFields(format, a);
  return (BigInt(head) << BigInt(storedBits(format))) | stored;
}

export function packFields(format: FloatFormat, a: Float): [head: number, stored: bigint] {
  const { exponentBits, fractionBits } = format;
  let biased = 0;
  let significand = 0n;
  if (a.kind === "finite") {
    const bias = biasOf(format);
    biased = Math.max(leadingExponent(a) + bias, 0);
    significand = a.significand << BigInt(a.exponent - (Math.max(biased, 1) - bias - fractionBits));
  } else if (a.kind !== "zero") {
    biased = (1 << exponentBits) - 1;
    significand = (1n << BigInt(fractionBits)) | (a.significand >> BigInt(PAYLOAD_BITS - fractionBits));
  }
  const head = (Number(a.negative) << exponentBits) | biased;
  return [head, BigInt.asUintN(storedBits(format), significand)];
}
