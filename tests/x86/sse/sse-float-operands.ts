// qemu-x86_64 has no denormal flag, no unmasked exceptions and other rules for NaNs. Where it stands in for the real
// CPU, it gets ordinary operands and masked exceptions alone.

import { around, doubles, type Operands, singles } from "../../support/float-operands.js";
import { onRealCpu } from "../native.js";
import type { QuickRandom } from "../random.js";

export const MXCSR = {
  flags: 0x3f,
  denormal: 0x02,
  inexact: 0x20,
  daz: 0x40,
  masks: 0x1f80,
  rounding: 0x6000,
  ftz: 0x8000,
};
/** What a program has after its first inexact result, and the inline path is made for. */
export const USUAL_MXCSR = MXCSR.masks | MXCSR.inexact | (onRealCpu ? 0 : MXCSR.denormal);

/** Half of them let the inline path run, with any of the bits that it claims to ignore. */
export function randomMxcsr(random: QuickRandom) {
  let value = MXCSR.masks | (random.chance() ? random.u32() & (MXCSR.daz | MXCSR.ftz) : 0);
  if (random.chance(0.2)) value |= random.u32() & MXCSR.flags;
  if (onRealCpu && random.chance(0.25))
    value &= ~(MXCSR.masks & random.u32() & random.pick([-1, random.u32()]));
  if (!onRealCpu) value |= MXCSR.denormal;
  return value | (random.chance() ? MXCSR.inexact : random.u32() & (MXCSR.rounding | MXCSR.inexact));
}

/** The precision of a floating-point source, by the mnemonic. */
export const formatOf = (mnemonic: string) =>
  /^cvtt?[sp]d2|^(?!cvt).*d$/.test(mnemonic) ? doubles : singles;

/** Around each limit that an inline guard compares with. */
function guardLimits(format: Operands) {
  const lowest = 1 - format.bias;
  const exponents = [lowest + format.fractionBits, lowest / 2, Math.max(lowest, -340)];
  return exponents.flatMap((exponent) => around(format.power(exponent)));
}

const lists = new Map(
  [singles, doubles].map((format) => [
    format,
    [format.classes, format.edges, format.thresholds, guardLimits(format)],
  ]),
);

export const special = (random: QuickRandom, format: Operands) =>
  onRealCpu ? random.pick(random.pick(lists.get(format))) : ordinary(random, format);

/** Often a small integer or a zero, which keep results exact. */
export const ordinary = (random: QuickRandom, format: Operands) =>
  random.chance(0.3) ? format.bits(random.between(-6, 6)) : format.near(random, random.between(-8, 8));

/** The lanes of two vectors. A vector that is ordinary but for one lane shows whether each lane is checked. */
export function lanePairs(random: QuickRandom, format: Operands, kind: "sum" | "product" | "quotient") {
  const tame = () => [ordinary(random, format), ordinary(random, format)];
  const wild = [
    () => format.pair(random, kind),
    () => format.pair(random, kind),
    () => [special(random, format), special(random, format)],
    () => [special(random, format), ordinary(random, format)],
    () => [ordinary(random, format), special(random, format)],
    () => Array(2).fill(special(random, format)),
  ];
  const count = 128 / format.width;
  const odd = random.chance(0.4) ? undefined : random.pick([0, random.below(count + 1)]);
  return Array.from({ length: count }, (_, lane) =>
    onRealCpu && (odd ?? lane) === lane ? random.pick(wild)() : tame(),
  );
}

export const toVector = (lanes: bigint[]) =>
  lanes.reduceRight((all, lane) => (all << BigInt(128 / lanes.length)) | lane);

export const toLanes = (format: Operands, vector: bigint) =>
  Array.from({ length: 128 / format.width }, (_, lane) =>
    BigInt.asUintN(format.width, vector >> BigInt(format.width * lane)),
  );
