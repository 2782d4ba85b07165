import { singles } from "../../support/float-operands.js";
import { type Group, rowsNamed, type Sample } from "../group.js";
import { onRealCpu } from "../native.js";
import { formatOf, lanePairs, randomMxcsr, toLanes, toVector } from "./sse-float-operands.js";
import { dataAreas, type Outcome, READ_ONLY, readBits } from "../state.js";

function floats(s: Sample) {
  const { mnemonic, random } = s;
  const kind = /mul|dp[sd]$/.test(mnemonic) ? "product" : mnemonic.startsWith("div") ? "quotient" : "sum";
  const pairs = lanePairs(random, formatOf(mnemonic), kind);
  const lanes = mnemonic.startsWith("h") ? pairs.flat() : [0, 1].flatMap((i) => pairs.map((pair) => pair[i]));
  const vectors = [lanes.slice(0, pairs.length), lanes.slice(pairs.length)].map(toVector);
  if (/^(cvt|round|sqrt|rcp|rsqrt)/.test(mnemonic) && random.chance()) vectors.reverse();
  if (s.operands[0].kind === "xmm") s.set(0, vectors[0]);
  s.set(1, vectors[1]);
  s.state.mxcsr = randomMxcsr(random);
}

function integers(s: Sample) {
  const { random } = s;
  const small = random.chance(0.3);
  const lane = () =>
    small ? BigInt.asUintN(32, BigInt(random.between(-99, 2 ** 24 + 1))) : random.integer(4);
  if (!s.mnemonic.startsWith("cvtsi")) s.set(1, toVector([lane(), lane(), lane(), lane()]));
  s.state.mxcsr = randomMxcsr(random);
}

/** What lies in the read-only page is not what the sample set. */
function sourceOf({ address, state, operands }: Sample, outcome: Outcome) {
  if (address === undefined) return state.xmm(operands[1].index);
  const readOnly = dataAreas.find((area) => area.address === READ_ONLY).bytes;
  const rest = readOnly.subarray(Math.max(address - READ_ONLY, 0));
  return readBits(Buffer.concat([outcome.memory(address, 16), rest], 16), 0, 16);
}

/** Takes the real CPU's lane of the target wherever ours is `closeEnough` to it. */
function tolerate(
  closeEnough: (ours: bigint, theirs: bigint, lane: number, s: Sample, source: bigint) => boolean,
) {
  return (actual: Outcome, expected: Outcome, s: Sample) => {
    if (expected.stop !== "end") return;
    const { index } = s.operands[0];
    const source = sourceOf(s, expected);
    const [ours, theirs] = [actual, expected].map((outcome) =>
      toLanes(formatOf(s.mnemonic), outcome.xmm(index)),
    );
    const lanes = ours.map((bits, lane) =>
      closeEnough(bits, theirs[lane], lane, s, source) ? theirs[lane] : bits,
    );
    actual.setXmm(index, toVector(lanes));
  };
}

/** The manual leaves it to the CPU which of several NaNs a dot product gives. */
const anyNan = tolerate((ours, theirs, _, s) =>
  [ours, theirs].every((bits) => Number.isNaN(formatOf(s.mnemonic).value(bits))),
);

const ERROR_BOUND = 1.5 * 2 ** -12;
const SMALLEST_NORMAL = 2 ** -126;

/** Within the manual's bound of the true value, for a normal operand. Near the smallest normal number, zero will do. */
const approximate = tolerate((ours, theirs, lane, s, source) => {
  const x = singles.value(toLanes(singles, source)[lane]);
  if (Math.abs(x) < SMALLEST_NORMAL || (lane > 0 && s.mnemonic.endsWith("ss"))) return false;
  const exact = 1 / (s.mnemonic.startsWith("rcp") ? x : Math.sqrt(x));
  const isClose = (value: number) => Math.abs(value / exact - 1) <= ERROR_BOUND;
  return [ours, theirs]
    .map((bits) => singles.value(bits))
    .every((value) =>
      value === 0
        ? Object.is(value, 0 * exact) && Math.abs(exact) * (1 - ERROR_BOUND) < SMALLEST_NORMAL
        : Math.abs(value) >= SMALLEST_NORMAL && isClose(value),
    );
});

/** Goes round the low four bits of the immediate, and leaves the others to chance. */
const everyCode: Group["choose"] = (_, n, random) => ({ immediate: () => (n & 15) | (random.u32() & 0xf0) });

const often = { forms: 8, starts: 96, prepare: floats };

const onHardware: Group[] = [
  { name: "arithmetic", rows: rowsNamed("(add|sub|mul|div|sqrt|addsub|hadd|hsub)[ps][sd]"), ...often },
  { name: "minimum, maximum and flags", rows: rowsNamed("(min|max|u?comi)[ps][sd]"), ...often },
  {
    name: "comparisons and rounding, by immediate",
    rows: rowsNamed("(cmp|round)[ps][sd]").filter((row) => row.operands[0]?.where === "V"),
    forms: 32,
    starts: 40,
    choose: everyCode,
    prepare: floats,
  },
  { name: "conversions from floats", rows: rowsNamed("cvtt?[ps][sd]2.*"), ...often },
  { name: "conversions from integers", rows: rowsNamed("cvt(si|pi|dq)2.*"), ...often, prepare: integers },
  { name: "dot products", rows: rowsNamed("dpp[sd]"), forms: 64, starts: 16, prepare: floats, mask: anyNan },
  { name: "reciprocals", rows: rowsNamed("(rcp|rsqrt)[ps]s"), ...often, mask: approximate },
  {
    name: "MXCSR",
    rows: rowsNamed("(ld|st)mxcsr"),
    prepare(s) {
      // Bit 17 is not reserved on AMD's CPUs.
      const reserved =
        onRealCpu && s.random.chance(0.2) ? 2 ** s.random.pick([16, s.random.between(18, 31)]) : 0;
      s.set(0, BigInt(s.random.below(2 ** 16) + reserved));
      s.state.mxcsr = s.random.below(2 ** 16);
    },
  },
];

/**
 * qemu-x86_64 checks few alignments, switches to MMX for integers in memory too, and leaves the exponent around an MMX
 * register that a conversion writes.
 */
const onQemu = (group: Group): Group => ({
  ...group,
  choose: (...given) => ({ ...group.choose?.(...given), plain: true }),
  accept: ({ row, addressing }) => !row.mnemonic.startsWith("cvtpi") || addressing === undefined,
  mask(actual, expected, s) {
    group.mask?.(actual, expected, s);
    const { kind, index } = s.operands[0];
    if (kind === "mmx") expected.setSt(index, expected.st(index) | (0xffffn << 64n));
  },
});

export const groups = onRealCpu ? onHardware : onHardware.map(onQemu);
