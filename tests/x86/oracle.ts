/**
 * Compares our CPU with the real one, on any code:
 *
 *     describeWith(oracleTools, "add", () => {
 *       test("carries out of the top bit", () => {
 *         const start = State.random(new QuickRandom("add"));
 *         start.setGpr(0, -1n);
 *         expectAgreement([{ name: "add rax, 1", code: [0x48, 0x83, 0xc0, 1], starts: [start] }]);
 *       });
 *     });
 *
 * A call starts one process, and each trial is translated once, so pass many trials and many starts for each.
 * For the rows of the instruction table, see group.ts.
 */
import type { EngineKind } from "../../cpu/cpu.js";
import { gpr } from "../../cpu/x86/slots.js";
import { isStepped } from "../support/stepping.js";
import { Machine } from "./machine.js";
import { onRealCpu, runAsProgram, target } from "./native.js";
import { layout, type Outcome, readBits, writableAreas } from "./state.js";
import { place, type PlacedTrial, type Trial } from "./trial.js";

export { onRealCpu } from "./native.js";
export { QuickRandom } from "./random.js";
export { ARITHMETIC_FLAGS, DATA, FLAG, HIGH, Outcome, READ_ONLY, State } from "./state.js";
export { newCodeAddress, type Trial } from "./trial.js";

export const oracleTools = target.tools;

const numbered = (name: string, count: number, size: number) =>
  Array.from({ length: count }, (_, n) => [name + n, layout[name] + 16 * n, size]);
const fields = [
  ...gpr.map(({ name }, n) => [name, layout.gpr + 8 * n, 8]),
  ...["pc", "rflags", "fsBase", "gsBase"].map((name) => [name, layout[name], 8]),
  ...["x87Control", "x87Status", "x87Tags", "mxcsr"].map((name) => [name, layout[name], 2]),
  ...numbered("st", 8, 10),
  ...numbered("xmm", 16, 16),
];

const agree = (a: Outcome, b: Outcome) =>
  a.stop === b.stop && a.bytes.equals(b.bytes) && a.images.every((image, i) => image.equals(b.images[i]));

function differences(actual: Outcome, expected: Outcome, start: Buffer) {
  const found = actual.stop === expected.stop ? [] : [`stop is ${actual.stop}, not ${expected.stop}`];
  const note = (name: string, at: number, size: number, ...sources: Buffer[]) => {
    const [a, b, before] = sources.map((bytes) => readBits(bytes, at, size).toString(16));
    if (a !== b) found.push(`${name} is ${a}, not ${b}${before === undefined ? "" : ` (was ${before})`}`);
  };
  for (const [name, at, size] of fields) note(name, at, size, actual.bytes, expected.bytes, start);
  writableAreas.forEach(({ address, bytes }, i) => {
    for (let at = 0; at < bytes.length; at += 8)
      note(`[${(address + at).toString(16)}]`, at, 8, actual.images[i], expected.images[i]);
  });
  return found.slice(0, 6).join("; ");
}

/** Passes on the outcome of each start that it runs, until `judge` returns false. `t` is the trial's place in its list. */
export type Runner = (trial: PlacedTrial, t: number, judge: (outcome: Outcome, s: number) => boolean) => void;

const stepped: Runner = (trial, t, judge) => {
  const isChosen = (s: number) => isStepped(t, s, trial.starts.length);
  if (trial.starts.some((_, s) => isChosen(s))) Machine.for("stepped").run(trial, judge, isChosen);
};

/**
 * A line for each trial name under which an engine ends some start otherwise than the real CPU does: with another
 * trap, pc, register or byte of memory. `stops` counts how the real CPU's runs ended.
 */
export function compare(trials: Trial[], engines: EngineKind[] = ["interpreter", "jit"]) {
  const runners = engines.map((engine) => [
    engine,
    (trial, _, judge) => Machine.for(engine).run(trial, judge),
  ]);
  return compareRunners(trials.map(place), { ...Object.fromEntries(runners), stepped });
}

export function compareRunners(placed: PlacedTrial[], runners: Record<string, Runner>) {
  const native = runAsProgram(placed);
  const reports = new Map<string, string>();
  const stops: Record<string, number> = {};
  placed.forEach((trial, t) => {
    for (const [index, [engine, run]] of Object.entries(runners).entries()) {
      if (reports.has(trial.name)) return;
      const judge = (actual: Outcome, s: number) => {
        const expected = native[t][s]();
        if (index === 0) stops[expected.stop] = (stops[expected.stop] ?? 0) + 1;
        if (agree(actual, expected)) return true;
        // qemu 7.2 is not precise about the kind of a fault, or the flags at one.
        if (!onRealCpu && actual.stop !== "end" && expected.stop !== "end" && actual.pc === expected.pc)
          return true;
        trial.mask?.(actual, expected, s);
        if (agree(actual, expected)) return true;
        const code = Buffer.from(trial.code).toString("hex", 0, 48);
        const start = trial.describe?.(s) ?? `start ${s}`;
        const found = differences(actual, expected, trial.starts[s].bytes);
        reports.set(trial.name, `${engine}: ${trial.name} (${code}) ${start}: ${found}`);
        return false;
      };
      run(trial, t, judge);
    }
  });
  return { reports: [...reports.values()], stops };
}

export const MAX_REPORTS = 25;

/** Expects `compare` to find nothing, and returns its `stops`. */
export function expectAgreement(trials: Trial[], engines?: EngineKind[]) {
  const { reports, stops } = compare(trials, engines);
  expect(reports.slice(0, MAX_REPORTS)).toEqual([]);
  expect(stops).not.toEqual({});
  return stops;
}
