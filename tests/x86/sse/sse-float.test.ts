// What no single row shows: a guard's conclusions carry on through its block. sse-float.rows.ts has the rows.

import { Builder } from "../../../cpu/ir/builder.js";
import { x86_64 } from "../../../cpu/x86/index.js";
import { doubles, singles } from "../../support/float-operands.js";
import { describeWith } from "../../support/toolchain.js";
import { encode } from "../encode.js";
import { rowsNamed } from "../group.js";
import {
  DATA,
  expectAgreement,
  newCodeAddress,
  onRealCpu,
  oracleTools,
  QuickRandom,
  State,
} from "../oracle.js";
import { MXCSR, ordinary, randomMxcsr, special, toVector, USUAL_MXCSR } from "./sse-float-operands.js";

const SEED = process.env.ELFHOST_SEED ?? "";
const REGISTERS = 4;

function program(name: string, random: QuickRandom, rows, length: number, makeStart: () => State) {
  const address = newCodeAddress();
  const code = Array.from({ length }, () => {
    const [reg, rm] = [random.below(REGISTERS), random.below(REGISTERS)];
    return encode(random.pick(rows), random, { address, plain: true, memory: false, reg, rm }).bytes;
  }).flat();
  // Few starts, as an instruction that has failed its guard twice is translated anew, to prove nothing.
  return { name, address, code, starts: Array.from({ length: 4 }, makeStart) };
}

/** Its numbers pass a guard, but are so close to a limit of one that a few operations take them past it. */
function precariousStart(random: QuickRandom, format) {
  const start = State.random(random);
  const lowest = 1 - format.bias;
  const limit = random.pick([lowest, lowest + format.fractionBits, lowest / 2, Math.max(lowest, -340), 0]);
  const lane = () => {
    if (random.chance(0.03)) return special(random, format);
    if (!onRealCpu || random.chance(0.2)) return ordinary(random, format);
    // Neighbours, whose difference is a last place or two.
    return format.power(limit + random.pick([0, 0, 0, 1, 30])) + random.bits(2);
  };
  for (let n = 0; n < REGISTERS; n++)
    start.setXmm(n, toVector(Array.from({ length: 128 / format.width }, lane)));
  start.mxcsr = random.chance(0.1)
    ? randomMxcsr(random)
    : USUAL_MXCSR | random.pick([0, MXCSR.daz | MXCSR.ftz]);
  return start;
}

const ARITHMETIC = "add|sub|sub|mul|mul|div|sqrt|min|max";
const vectorRows = (patterns: string[]) =>
  patterns
    .flatMap(rowsNamed)
    .filter((row) => row.operands.some(({ where }) => where === "W" || where === "U"));

describeWith(oracleTools, "SSE floating point in sequence", () => {
  const blocks = (name: string, formats, patterns: string[], length: number) =>
    test(`blocks of ${name} run as on the real CPU`, () => {
      const random = new QuickRandom(name + SEED);
      const rows = vectorRows(patterns);
      const start = () => precariousStart(random, random.pick(formats));
      const stops = expectAgreement(
        Array.from({ length: 120 }, () => program(name, random, rows, length, start)),
      );
      expect(stops.end).toBeGreaterThan(400);
    });

  for (const suffix of ["ss", "sd", "ps", "pd"]) {
    const patterns = ARITHMETIC.split("|").map((stem) => stem + suffix);
    blocks(suffix, [suffix[1] === "s" ? singles : doubles], [...patterns, `(comi|addsub)${suffix}`], 5);
  }
  const mixed = [
    "(add|sub|mul|max|round|cmp|ucomi)[ps][sd]",
    "cvtt?(dq|[ps][sd])2(dq|[ps][sd])",
    "(mova|unpckl|shuf)ps|movsd",
  ];
  // Lanes of another type read as NaNs and subnormal numbers, on which qemu-x86_64 is no judge.
  if (onRealCpu) blocks("every shape, with conversions and moves", [singles, doubles], mixed, 6);

  test("a translation that has learnt to prove results exact misses no flag", () => {
    const random = new QuickRandom("exact" + SEED);
    const trials = vectorRows(["(add|sub|mul|div|sqrt)[ps][sd]"]).map((row) => {
      const format = row.mnemonic.endsWith("s") ? singles : doubles;
      const address = newCodeAddress();
      const { bytes } = encode(row, random, { address, plain: true, memory: false, reg: 0, rm: 1 });
      const starts = Array.from({ length: 60 }, () => {
        const start = State.random(random);
        const odd = random.below(128 / format.width);
        const pair = format.shortPair(random);
        if (onRealCpu && random.chance(0.3)) pair[random.below(2)] = special(random, format);
        pair.forEach((value, n) => {
          const lanes = Array.from({ length: 128 / format.width }, (_, lane) =>
            lane === odd ? value : format.bits(4),
          );
          start.setXmm(n, toVector(lanes));
        });
        start.mxcsr = random.chance(0.2) ? randomMxcsr(random) : USUAL_MXCSR & ~MXCSR.inexact;
        return start;
      });
      return { name: row.mnemonic, address, code: bytes, starts };
    });
    expectAgreement(trials);
  });

  test("a difference of neighbours is too small for the product that its terms were good for", () => {
    const random = new QuickRandom("neighbours");
    const [MUL, SUB] = [0x59, 0x5c];
    const steps = [
      [MUL, 2, 0],
      [MUL, 3, 1],
      [SUB, 0, 1],
      [MUL, 0, 0],
      [MUL, 0, 1],
    ];
    const trials = Object.entries({ ps: [], pd: [0x66], ss: [0xf3], sd: [0xf2] }).map(([name, prefix]) => {
      const [format, exponent] = name[1] === "s" ? [singles, -63] : [doubles, -340];
      const start = State.random(random);
      const lanes = [format.power(exponent) + 1n, format.power(exponent), format.bits(1), format.bits(1)];
      lanes.forEach((lane, n) => start.setXmm(n, toVector(Array(128 / format.width).fill(lane))));
      start.mxcsr = USUAL_MXCSR;
      const code = steps.flatMap(([opcode, reg, rm]) => [...prefix, 0x0f, opcode, 0xc0 | (reg << 3) | rm]);
      return { name, code, starts: [start] };
    });
    expectAgreement(trials);
  });

  test("a product sees the rounding mode that was loaded after the one before it", () => {
    const random = new QuickRandom("ldmxcsr");
    const starts = Array.from({ length: 200 }, () => {
      const start = precariousStart(random, doubles);
      for (const n of [0, 1]) start.setXmm(n, ordinary(random, doubles));
      start.setGpr(0, DATA);
      start.store(DATA, BigInt(randomMxcsr(random)), 4);
      return start;
    });
    const mulsd = [0xf2, 0x0f, 0x59, 0xc1];
    expectAgreement([
      { name: "mulsd, ldmxcsr, mulsd", code: [...mulsd, 0x0f, 0xae, 0x10, ...mulsd], starts },
    ]);
  });

  test("every branch after a comparison goes as on the real CPU", () => {
    const random = new QuickRandom("branches");
    const starts = doubles.classes.flatMap((a) =>
      doubles.classes.map((b) => {
        const start = State.random(random);
        [a, b].forEach((value, n) => start.setXmm(n, value));
        start.mxcsr = USUAL_MXCSR;
        return start;
      }),
    );
    const trial = (code: number) => ({
      name: `condition ${code}`,
      code: [...UCOMISD, JCC + code, 1],
      starts,
    });
    expectAgreement(Array.from({ length: 16 }, (_, code) => trial(code)));
  });
});

const UCOMISD = [0x66, 0x0f, 0x2e, 0xc1];
const JCC = 0x70;

/** As the translator sees these instructions. */
function lift(...instructions: number[][]) {
  const b = new Builder(8);
  for (const bytes of instructions) b.add(x86_64.decode({ byte: (i) => bytes[i] }), 0n, true);
  return b.finish();
}

describe("translated SSE floating point", () => {
  test.each([
    ["jb", 2, "f64.lt"],
    ["je", 4, "f64.eq"],
    ["jbe", 6, "f64.le"],
  ])("ucomisd and %s are one comparison", (_, code, name) => {
    const { condition } = lift(UCOMISD, [JCC + code, 1]).exit;
    expect(condition.operation.name).toBe(name);
  });

  test("operands that have passed a guard are not checked again", () => {
    const { instructions } = lift([0xf2, 0x0f, 0x58, 0xc1], UCOMISD);
    expect(instructions.map(({ effects }) => effects.map(({ kind }) => kind))).toEqual([["bail"], []]);
  });
});
