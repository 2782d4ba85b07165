import { FUEL_MARGIN } from "../../cpu/layout.js";
import { isLong } from "../support/depth.js";
import { describeWith, Random } from "../support/toolchain.js";
import { Machine } from "./machine.js";
import { backEnds, expectAgreement, onEngine, oracleTools, type Runner } from "./oracle.js";
import { randomProgram } from "./random-program.js";
import { onUnicorn, unicornHas } from "./unicorn.js";
import { rv64, widths } from "./width.js";

/** For a longer search: `PROGRAMS=2000 npx jest tests/riscv/programs`. */
const COUNT = Number(process.env.PROGRAMS ?? (isLong ? 20 : 10));
const TIMEOUT = 120_000 + 2000 * COUNT;

const engines = { ...backEnds, auto: onEngine("auto") };

/** Translated code runs only for what a budget has above the margin, so there are some on either side of it. */
function inOddBudgets(engine): Runner {
  const random = new Random(engine);
  const budget = () =>
    random.pick([1, random.between(2, 40), FUEL_MARGIN + random.between(-2, 300), random.between(1, 9000)]);
  return (trial) => Machine.for(engine, trial.width).run(trial, budget);
}

for (const width of widths)
  describeWith(
    [...oracleTools, "unicorn"],
    `random programs for ${width.name} end as they do under qemu`,
    () => {
      const { instructions } = width;
      const count = isLong || width === rv64 ? COUNT : Math.ceil(COUNT / 3);
      const programs = (family: string, table, length = count) =>
        Array.from({ length }, (_, i) => randomProgram(width, `${family} ${i}`, table));
      // qemu 7.2 gets ctzw wrong if the low word is zero, so clzw takes its place.
      const clzw = instructions.find((row) => row.mnemonic === "clzw");
      const allRows = instructions.map((row) => (row.mnemonic === "ctzw" ? clzw : row));

      test(
        "with the instructions that Unicorn has, on it too",
        () => {
          const outcomes = expectAgreement(width, programs("integer", instructions.filter(unicornHas)), {
            ...engines,
            unicorn: onUnicorn,
          });
          const stops = outcomes.flat().map(({ stop }) => stop);
          expect(stops.filter((stop) => stop === "breakpoint").length).toBeGreaterThan(count);
          expect(stops.filter((stop) => stop.startsWith("memory fault")).length).toBeGreaterThan(count);
        },
        TIMEOUT,
      );

      test(
        "with every instruction",
        () => {
          const translated = () =>
            ["interpreter", "jit", "auto"].map(
              (engine) => Machine.for(engine, width).cpu.statistics.translationUnits,
            );
          const before = translated();
          expectAgreement(width, programs("all", allRows), engines);
          // Agreement says nothing of the translator unless it ran.
          expect(translated().map((units, i) => units > before[i])).toEqual([false, true, true]);
        },
        TIMEOUT,
      );

      test(
        "when they are run in odd budgets",
        () => {
          expectAgreement(width, programs("budget", allRows, Math.ceil(count / 2)), {
            whole: backEnds.interpreter,
            interpreter: inOddBudgets("interpreter"),
            jit: inOddBudgets("jit"),
            auto: inOddBudgets("auto"),
          });
        },
        TIMEOUT,
      );
    },
  );
