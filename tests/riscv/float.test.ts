import { isLong } from "../support/depth.js";
import { doubles, type Operands, singles } from "../support/float-operands.js";
import { describeWith, Random } from "../support/toolchain.js";
import {
  computationsOf,
  DYNAMIC,
  floatTrials,
  formatOf,
  givesInteger,
  hasRm,
  INEXACT,
  RANDOM_CASES,
  repeat,
  sources,
  start,
  takesInteger,
  transfers,
} from "./float-cases.js";
import { encode, expectAgreement, oracleTools, SCRATCH, state } from "./oracle.js";
import { rv64, widths } from "./width.js";

for (const width of widths)
  describeWith(oracleTools, `F and D of ${width.name}`, () => {
    // The width matters only to a row that has an integer register, so `npm test` leaves the others to RV64.
    const isWhole = isLong || width === rv64;
    const computations = computationsOf(width).filter(
      (name) => isWhole || takesInteger(name) || givesInteger(name),
    );

    test.each(computations)("%s agrees with qemu in every rounding mode", (name) => {
      expectAgreement(width, floatTrials(width, name));
    });

    if (isWhole)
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
        expectAgreement(width, trials);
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
      const stops = expectAgreement(width, trials)
        .flat()
        .map((outcome) => outcome.stop);
      expect(new Set(stops)).toEqual(new Set(["illegal-instruction"]));
    });

    if (isWhole)
      test("sign injection from a register into itself keeps a NaN's payload", () => {
        const trials = computations
          .filter((name) => name.startsWith("fsgnj"))
          .map((name) => ({
            name,
            code: [encode(name, { rd: 8, rs1: 5, rs2: 5 })],
            starts: [...formatOf(name).classes.map(formatOf(name).box), 1n].map((a) => start([a])),
          }));
        expectAgreement(width, trials);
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
      expectAgreement(width, trials);
    });

    if (isWhole)
      test("results feed later instructions of a block, whatever their precision", () => {
        const random = new Random("chains");
        const trials = repeat(isLong ? 120 : 50, () => {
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
        expectAgreement(width, trials);
      });
  });
