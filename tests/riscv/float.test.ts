import { floatInstructions } from "../../cpu/riscv/float.js";
import { around, doubles, type Operands, singles } from "../support/float-operands.js";
import { isLong } from "../support/depth.js";
import { describeWith, Random } from "../support/toolchain.js";
import { encode, expectAgreement, oracleTools, SCRATCH, state } from "./oracle.js";

const RANDOM_CASES = isLong ? 250 : 80;

const DYNAMIC = 7;
const MODES = [0, 1, 2, 3, 4];
const INEXACT = 1;
const [FFLAGS, FCSR] = [1, 3];
const sources = { rs1: 5, rs2: 6, rs3: 7 };
const TEMPORARY = 4;

const mnemonics = floatInstructions.map((row) => row.mnemonic);
const transfers = ["flw", "fld", "fsw", "fsd"];
const computations = mnemonics.filter((name) => !transfers.includes(name));
const hasRm = (name: string) => encode(name, { rm: 0 }) !== encode(name, { rm: DYNAMIC });
const givesInteger = (name: string) => /^(feq|flt|fle|fclass|fmv\.x|fcvt\.[wl])/.test(name);
const takesInteger = (name: string) => /\.(x|wu?|lu?)$/.test(name);
const formatOf = (name: string) => (name.endsWith("d") ? doubles : singles);

const pairsOf = (values: bigint[]) => values.flatMap((a) => values.map((b) => [a, b]));
const repeat = <T>(count: number, make: () => T) => Array.from({ length: count }, make);

/** The first operand goes to both register files, so that one start serves any instruction. */
const start = ([a, b = 0n, c = 0n]: bigint[], fcsr = 0) =>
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
function sweep(name: string) {
  return (hasRm(name) ? settings : [settings[0], settings.at(-1)]).flatMap(({ rm, fcsr }, n) => [
    encode("addi", { rd: TEMPORARY, immI: fcsr }),
    encode("csrrw", { rs1: TEMPORARY, csr: FCSR }),
    ...(givesInteger(name)
      ? [encode(name, { ...sources, rm, rd: TEMPORARY }), encode("fmv.d.x", { rd: 8 + n, rs1: TEMPORARY })]
      : [encode(name, { ...sources, rm, rd: 8 + n })]),
    encode("csrrs", { rd: 8 + n, csr: FFLAGS }),
  ]);
}

describeWith(oracleTools, "F and D", () => {
  test.each(computations)("%s agrees with qemu in every rounding mode", (name) => {
    const cases = casesFor(name);
    // A sweep soon leaves the inline path. These stay on it whenever the operands let them.
    const alone = (name.startsWith("fcvt") ? [DYNAMIC, ...MODES] : [DYNAMIC]).map((rm) => ({
      name,
      code: [encode(name, { ...sources, rm, rd: 5 })],
      starts: cases.filter((_, i) => i % (rm === DYNAMIC ? 2 : 10) === rm % 7).map((c) => start(c, INEXACT)),
    }));
    expectAgreement([...alone, { name, code: sweep(name), starts: cases.map((c) => start(c)) }]);
  });

  test("a translation that has learnt to prove results exact misses no inexact one", () => {
    const random = new Random("exact");
    const trials = computations
      .filter((name) => /^f(add|sub|mul|div|sqrt|madd)/.test(name))
      .map((name) => {
        const format = formatOf(name);
        const operands = () => {
          const [a, b] = format.shortPair(random);
          const times = (x: bigint, y: bigint) => format.bits(format.value(x) * format.value(y));
          if (name.startsWith("fdiv")) return [times(a, b), b];
          return name.startsWith("fsqrt") ? [times(a, a)] : [a, b, format.near(random, 0)];
        };
        const code = [encode(name, { ...sources, rm: DYNAMIC, rd: 8 })];
        return { name, code, starts: repeat(RANDOM_CASES, () => start(operands().map(format.box))) };
      });
    expectAgreement(trials);
  });

  test("a reserved rounding mode is illegal, in the instruction or in frm, even for an exact result", () => {
    const trials = computations.filter(hasRm).flatMap((name) => {
      const one = takesInteger(name) ? 1n : formatOf(name).box(formatOf(name).bits(1));
      const trial = (rm: number, frms: number[]) => ({
        name,
        code: [encode(name, { ...sources, rm, rd: 8 })],
        starts: frms.map((frm) => start([one, one, one], (frm << 5) | INEXACT)),
      });
      return [trial(5, [0]), trial(6, [0]), trial(DYNAMIC, [5, 6, 7])];
    });
    const stops = expectAgreement(trials)
      .flat()
      .map((outcome) => outcome.stop);
    expect(new Set(stops)).toEqual(new Set(["illegal-instruction"]));
  });

  test("sign injection from a register into itself keeps a NaN's payload", () => {
    const trials = mnemonics
      .filter((name) => name.startsWith("fsgnj"))
      .map((name) => ({
        name,
        code: [encode(name, { rd: 8, rs1: 5, rs2: 5 })],
        starts: [...formatOf(name).classes.map(formatOf(name).box), 1n].map((a) => start([a])),
      }));
    expectAgreement(trials);
  });

  test.each(transfers)("%s moves bits unchanged, at any alignment, and faults precisely", (name) => {
    const patterns = [...singles.classes, ...singles.classes.map(singles.box), ...doubles.classes];
    const trials = [-2048, -3, 0, 2047].map((offset) => ({
      name,
      code: [
        encode(
          name,
          name.startsWith("fl") ? { rd: 8, rs1: 5, immI: offset } : { rs1: 5, rs2: 6, immS: offset },
        ),
      ],
      starts: patterns.flatMap((bits, i) => {
        const scratch = new Uint8Array(64);
        new DataView(scratch.buffer).setBigUint64(i, bits, true);
        return [SCRATCH + i, 8].map((at) =>
          state({ x: { 5: BigInt(at - offset) }, f: { 6: bits }, scratch }),
        );
      }),
    }));
    expectAgreement(trials);
  });

  test("results feed later instructions of a block, whatever their precision", () => {
    const random = new Random("chains");
    const trials = repeat(120, () => {
      const names = random.pick([computations, computations.filter((name) => !/\.d/.test(name))]);
      const register = () => random.between(5, 7);
      const fields = () => ({ rd: register(), rs1: register(), rs2: register(), rs3: register() });
      const operand = (format: Operands) => format.box(format.near(random, random.between(-3, 8)));
      return {
        name: "a chain",
        code: repeat(8, () =>
          encode(random.pick(names), { ...fields(), rm: random.pick([DYNAMIC, DYNAMIC, 0, 1]) }),
        ),
        starts: [singles, singles, doubles, doubles].map((format, i) =>
          start(
            repeat(3, () => operand(format)),
            i & 1,
          ),
        ),
      };
    });
    expectAgreement(trials);
  });
});
