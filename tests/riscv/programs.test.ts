import { FUEL_MARGIN } from "../../cpu/layout.js";
import { instructions } from "./tables.js";
import { isLong } from "../support/depth.js";
import { describeWith, Random } from "../support/toolchain.js";
import { rows } from "./encode.js";
import { Machine } from "./machine.js";
import { backEnds, expectAgreement, onEngine, oracleTools, type Runner } from "./oracle.js";
import { randomProgram } from "./random-program.js";
import { onUnicorn, unicornHas } from "./unicorn.js";

/** For a longer search: `PROGRAMS=2000 npx jest tests/riscv/programs`. */
const COUNT = Number(process.env.PROGRAMS ?? (isLong ? 20 : 10));
const TIMEOUT = 120_000 + 2000 * COUNT;

const programs = (family: string, table, count = COUNT) =>
  Array.from({ length: count }, (_, i) => randomProgram(`${family} ${i}`, table));

// qemu 7.2 gets ctzw wrong if the low word is zero, so clzw takes its place.
const allRows = instructions.map((row) => (row.mnemonic === "ctzw" ? rows.get("clzw") : row));

const engines = { ...backEnds, auto: onEngine("auto") };

/** Translated code runs only for what a budget has above the margin, so there are some on either side of it. */
function inOddBudgets(engine): Runner {
  const random = new Random(engine);
  const budget = () =>
    random.pick([1, random.between(2, 40), FUEL_MARGIN + random.between(-2, 300), random.between(1, 9000)]);
  return (trial) => Machine.for(engine).run(trial, budget);
}

describeWith([...oracleTools, "unicorn"], "random programs end as they do under qemu", () => {
  test(
    "with the instructions that Unicorn has, on it too",
    () => {
      const outcomes = expectAgreement(programs("integer", instructions.filter(unicornHas)), {
        ...engines,
        unicorn: onUnicorn,
      });
      const stops = outcomes.flat().map(({ stop }) => stop);
      expect(stops.filter((stop) => stop === "breakpoint").length).toBeGreaterThan(COUNT);
      expect(stops.filter((stop) => stop.startsWith("memory fault")).length).toBeGreaterThan(COUNT);
    },
    TIMEOUT,
  );

  test(
    "with every instruction",
    () => {
      const translated = () =>
        ["interpreter", "jit", "auto"].map((engine) => Machine.for(engine).cpu.statistics.translationUnits);
      const before = translated();
      expectAgreement(programs("all", allRows), engines);
      // Agreement says nothing of the translator unless it ran.
      expect(translated().map((units, i) => units > before[i])).toEqual([false, true, true]);
    },
    TIMEOUT,
  );

  test(
    "when they are run in odd budgets",
    () => {
      expectAgreement(programs("budget", allRows, Math.ceil(COUNT / 2)), {
        whole: backEnds.interpreter,
        interpreter: inOddBudgets("interpreter"),
        jit: inOddBudgets("jit"),
        auto: inOddBudgets("auto"),
      });
    },
    TIMEOUT,
  );
});
