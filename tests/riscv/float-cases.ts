// Operands and code for each floating-point row.
import { floatInstructions } from "../../cpu/riscv/float.js";
import { isLong } from "../support/depth.js";
import { around, doubles, type Operands, singles } from "../support/float-operands.js";
import { Random } from "../support/random.js";
import { encode } from "./encode.js";
import { state, type Trial } from "./trial.js";
import type { Width } from "./width.js";

export const RANDOM_CASES = isLong ? 250 : 50;

export const DYNAMIC = 7;
const MODES = [0, 1, 2, 3, 4];
export const INEXACT = 1;
const [FFLAGS, FCSR] = [1, 3];
export const sources = { rs1: 5, rs2: 6, rs3: 7 };
const TEMPORARY = 4;

export const transfers = ["flw", "fld", "fsw", "fsd"];
export const computationsOf = (width: Width) =>
  width
    .rowsOf(floatInstructions)
    .map((row) => row.mnemonic)
    .filter((name) => !transfers.includes(name));
export const hasRm = (name: string) => encode(name, { rm: 0 }) !== encode(name, { rm: DYNAMIC });
export const givesInteger = (name: string) => /^(feq|flt|fle|fclass|fmv\.x|fcvt\.[wl])/.test(name);
export const takesInteger = (name: string) => /\.(x|wu?|lu?)$/.test(name);
export const formatOf = (name: string) => (name.endsWith("d") ? doubles : singles);

const pairsOf = (values: bigint[]) => values.flatMap((a) => values.map((b) => [a, b]));
export const repeat = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

/** The first operand goes to both register files, so that one start serves any instruction. */
export const start = ([a, b = 0n, c = 0n]: bigint[], fcsr = 0) =>
  state({ x: { 5: a }, f: { 5: a, 6: b, 7: c }, fcsr });

function integerCases(random: Random) {
  const limits = [0, 24, 25, 31, 32, 53, 54, 63].map((bit) => 1n << BigInt(bit));
  const ties = [24n, 53n].flatMap((precision) => [
    (1n << 62n) + (1n << (62n - precision)),
    (1n << 63n) + (1n << (63n - precision)),
  ]);
  const edges = [...limits, ...ties].flatMap(around).flatMap((n) => [n, -n]);
  const sparse = () => random.u64() & (-1n << BigInt(random.below(64)));
  return [
    ...edges,
    ...repeat(RANDOM_CASES, () => BigInt.asIntN(64, sparse()) >> BigInt(random.below(64))),
  ].map((n) => [n]);
}

function floatCases(name: string, format: Operands, random: Random) {
  const verb = name.split(".")[0];
  if (/^fn?m(add|sub)$/.test(verb)) {
    const { classes } = format;
    const all = pairsOf(classes).flatMap((pair) => classes.map((c) => [...pair, c]));
    return [
      ...(verb === "fmadd" ? all : repeat(RANDOM_CASES, () => random.pick(all))),
      ...repeat(RANDOM_CASES, () => format.triple(random)),
      ...repeat(RANDOM_CASES, () => format.doubleRounding(random)),
    ];
  }
  if (["fsqrt", "fcvt", "fclass", "fmv"].includes(verb)) {
    const any = repeat(RANDOM_CASES, () => format.near(random, format.exponent(random)));
    const narrow = repeat(RANDOM_CASES / 5, () =>
      format.near(random, singles.exponent(random) - random.below(25)),
    );
    return [...format.edges, ...format.thresholds, ...any, ...narrow].map((a) => [a]);
  }
  if (!hasRm(name))
    return [...pairsOf(format.classes), ...repeat(RANDOM_CASES / 5, () => format.pair(random, "sum"))];
  const kind = { fmul: "product", fdiv: "quotient" }[verb] ?? "sum";
  return [...pairsOf(format.edges), ...repeat(RANDOM_CASES, () => format.pair(random, kind))];
}

function casesFor(name: string) {
  const random = new Random(name);
  if (takesInteger(name)) return integerCases(random);
  const format = formatOf(name);
  const cases = floatCases(name, format, random).map((operands) => operands.map(format.box));
  if (format === doubles) return cases;
  const badlyBoxed = repeat(24, () => {
    const operands = [...random.pick(cases)];
    operands[random.below(operands.length)] ^= random.pick([1n, 0x8000_0000n, 0xffff_ffffn]) << 32n;
    return operands;
  });
  return [...cases, ...badlyBoxed];
}

/** Every mode, dynamic and static, with "inexact" set and clear. A static mode has another one in `frm`. */
const settings = [INEXACT, 0].flatMap((flags) =>
  MODES.flatMap((mode) => [
    { rm: DYNAMIC, fcsr: (mode << 5) | flags },
    { rm: mode, fcsr: ((mode + 3) << 5) | flags },
  ]),
);

/** Runs the instruction under each setting: the nth result goes to f(8+n), and its flags to x(8+n). */
function sweep({ whole }: Width, name: string) {
  return (hasRm(name) ? settings : [settings[0], settings.at(-1)]).flatMap(({ rm, fcsr }, n) => [
    encode("addi", { rd: TEMPORARY, immI: fcsr }),
    encode("csrrw", { rs1: TEMPORARY, csr: FCSR }),
    ...(givesInteger(name)
      ? [
          encode(name, { ...sources, rm, rd: TEMPORARY }),
          encode(whole.toFloat, { rd: 8 + n, rs1: TEMPORARY }),
        ]
      : [encode(name, { ...sources, rm, rd: 8 + n })]),
    encode("csrrs", { rd: 8 + n, csr: FFLAGS }),
  ]);
}

export function floatTrials(width: Width, name: string): Trial[] {
  const cases = casesFor(name);
  // A sweep soon leaves the inline path. These stay on it whenever the operands let them.
  const alone = (name.startsWith("fcvt") ? [DYNAMIC, ...MODES] : [DYNAMIC]).map((rm) => ({
    name,
    code: [encode(name, { ...sources, rm, rd: 5 })],
    starts: cases.filter((_, i) => i % (rm === DYNAMIC ? 2 : 10) === rm % 7).map((c) => start(c, INEXACT)),
  }));
  return [...alone, { name, code: sweep(width, name), starts: cases.map((c) => start(c)) }];
}
