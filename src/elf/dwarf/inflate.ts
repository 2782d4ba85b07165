// RFC 1950 and 1951, for compressed debug sections. The platform's own decompressor is asynchronous.

const ZLIB_HEADER_BITS = 16;
/** No stream grows by more than this. */
const GREATEST_RATIO = 1032;
const BLOCK = { stored: 0, fixed: 1, dynamic: 2 } as const;
const END_OF_BLOCK = 256;
const LONGEST_CODE = 15;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** A canonical Huffman code: its symbols, by the length of their codes. */
type Code = readonly (readonly number[])[];

function codeOf(lengths: readonly number[]): Code {
  const code = Array.from({ length: LONGEST_CODE + 1 }, (): number[] => []);
  lengths.forEach((length, symbol) => code[length].push(symbol));
  return code;
}

function damaged(): never {
  throw new RangeError("a compressed section is damaged");
}

class Bits {
  at = ZLIB_HEADER_BITS;

  constructor(private readonly bytes: Uint8Array) {}

  read(count: number): number {
    if (this.at + count > 8 * this.bytes.length) damaged();
    let value = 0;
    for (let bit = 0; bit < count; bit++, this.at++)
      value |= ((this.bytes[this.at >>> 3] >> (this.at & 7)) & 1) << bit;
    return value;
  }

  symbol(code: Code): number {
    for (let length = 1, index = 0; length <= LONGEST_CODE; index -= code[length++].length) {
      index = 2 * index + this.read(1);
      if (index < code[length].length) return code[length][index];
    }
    return damaged();
  }

  /** Lengths and distances come in groups of `2 ** groupBits` symbols, each with one more extra bit than the last. */
  extended(symbol: number, groupBits: number): number {
    const extra = (symbol >> groupBits) - 1;
    const group = 1 << groupBits;
    return extra <= 0 ? symbol : ((group + (symbol % group)) << extra) + this.read(extra);
  }
}

function fixedCodes(): Code[] {
  const literals = Array.from({ length: 288 }, (_, n) => (n < 144 ? 8 : n < 256 ? 9 : n < 280 ? 7 : 8));
  return [codeOf(literals), codeOf(Array(30).fill(5))];
}

function dynamicCodes(bits: Bits): Code[] {
  const [literals, distances, count] = [bits.read(5) + 257, bits.read(5) + 1, bits.read(4) + 4];
  const own = CODE_LENGTH_ORDER.map(() => 0);
  for (const symbol of CODE_LENGTH_ORDER.slice(0, count)) own[symbol] = bits.read(3);
  const code = codeOf(own);
  const lengths: number[] = [];
  while (lengths.length < literals + distances) {
    const symbol = bits.symbol(code);
    if (symbol <= LONGEST_CODE) lengths.push(symbol);
    else if (symbol === 16) lengths.push(...Array(3 + bits.read(2)).fill(lengths.at(-1) ?? damaged()));
    else lengths.push(...Array(symbol === 17 ? 3 + bits.read(3) : 11 + bits.read(7)).fill(0));
  }
  return [codeOf(lengths.slice(0, literals)), codeOf(lengths.slice(literals))];
}

/** The `size` bytes of a zlib stream. Throws a `RangeError` if it is damaged. */
export function inflate(stream: Uint8Array, size: number): Uint8Array {
  if (size > GREATEST_RATIO * stream.length) damaged();
  const bits = new Bits(stream);
  const out = new Uint8Array(size);
  let at = 0;
  for (let isLast = 0; !isLast;) {
    isLast = bits.read(1);
    const kind = bits.read(2);
    if (kind === BLOCK.stored) {
      bits.read(-bits.at & 7);
      // The length is followed by its complement.
      for (let left = bits.read(32) & 0xffff; left > 0; left--) out[at++] = bits.read(8);
      continue;
    }
    const [literals, distances] =
      kind === BLOCK.fixed ? fixedCodes() : kind === BLOCK.dynamic ? dynamicCodes(bits) : damaged();
    for (let symbol; (symbol = bits.symbol(literals)) !== END_OF_BLOCK;) {
      if (symbol < END_OF_BLOCK) {
        out[at++] = symbol;
        continue;
      }
      const length = symbol === 285 ? 258 : 3 + bits.extended(symbol - END_OF_BLOCK - 1, 2);
      const distance = 1 + bits.extended(bits.symbol(distances), 1);
      if (distance > at || at + length > size) damaged();
      for (const end = at + length; at < end; at++) out[at] = out[at - distance];
    }
  }
  return at === size ? out : damaged();
}
