/**
 * Compares our CPU with independent ones:
 *
 *     describeWith(oracleTools, "add", () => {
 *       test("carries out of the top bit", () => {
 *         const code = [encode("add", { rd: 5, rs1: 6, rs2: 7 })];
 *         expectAgreement(rv64, [{ name: "add", code, starts: [state({ x: { 6: -1n, 7: 1n } })] }]);
 *       });
 *     });
 *
 * A call starts qemu once, and each trial is translated once, so pass many trials and many starts for each.
 */
import { hex } from "../../base/text.js";
import type { EngineKind } from "../../cpu/cpu.js";
import { isStepped } from "../support/stepping.js";
import { riscv64 } from "../support/toolchain.js";
import { Machine } from "./machine.js";
import { runAsProgram } from "./qemu.js";
import { type Outcome, place, type PlacedTrial, type Trial } from "./trial.js";
import type { Width } from "./width.js";

export { encode } from "./encode.js";
export { SCRATCH, SCRATCH_SIZE, type State, state, type Trial } from "./trial.js";

export const oracleTools = riscv64.tools;

/** Gives an outcome for each start of a trial, or undefined for a start that it cannot judge. */
export type Runner = (trial: PlacedTrial, all: PlacedTrial[]) => (Outcome | undefined)[];

export const onEngine =
  (engine: EngineKind): Runner =>
  (trial) =>
    Machine.for(engine, trial.width).run(trial);

let steppedTrials = 0;
const stepped: Runner = (trial) => {
  const number = steppedTrials++;
  const chosen = trial.starts.filter((_, s) => isStepped(number, s, trial.starts.length));
  const outcomes =
    chosen.length === 0 ? [] : Machine.for("stepped", trial.width).run({ ...trial, starts: chosen });
  return trial.starts.map((_, s) =>
    isStepped(number, s, trial.starts.length) ? outcomes.shift() : undefined,
  );
};

export const backEnds = { interpreter: onEngine("interpreter"), jit: onEngine("jit"), stepped };

function differences(actual: Outcome, expected: Outcome) {
  const found: string[] = [];
  const show = (value) =>
    value === undefined ? "unchanged" : typeof value === "string" ? value : hex(value);
  const note = (name: string, a, b) => found.push(`${name} is ${show(a)}, not ${show(b)}`);
  for (const key of ["stop", "pc", "fcsr"])
    if (actual[key] !== expected[key]) note(key, actual[key], expected[key]);
  for (let i = 0; i < 32; i++) {
    if (actual.x[i] !== expected.x[i]) note(`x${i}`, actual.x[i], expected.x[i]);
    if (actual.f[i] !== expected.f[i]) note(`f${i}`, actual.f[i], expected.f[i]);
  }
  for (const address of new Set([...actual.memory.keys(), ...expected.memory.keys()])) {
    const [a, b] = [actual.memory.get(address), expected.memory.get(address)];
    if (a !== b) note(`[${hex(address)}]`, a, b);
  }
  return found;
}

/** The code and the registers that its fields name, if it is one instruction. */
function describeStart({ name, code, starts, entry }: PlacedTrial, index: number) {
  const title = `${name} at ${hex(entry)}, start ${index}`;
  if (code.length > 1) return title;
  const { x, f, fcsr } = starts[index];
  const sources = new Set([15, 20, 27].map((position) => (code[0] >>> position) & 31));
  const operands = [...sources].map((i) => `x${i}=${hex(x[i])} f${i}=${hex(f[i])}`);
  return `${title} (${hex(code[0] >>> 0, 8)} fcsr=${hex(fcsr)} ${operands.join(" ")})`;
}

const MAX_REPORTS = 12;

/**
 * Expects every runner to end each start as qemu-user does: the same trap, pc, registers and memory. Those
 * that count instructions must agree on that too. Returns qemu's outcomes.
 */
export function expectAgreement(width: Width, trials: Trial[], runners: Record<string, Runner> = backEnds) {
  const placed = trials.map((trial) => place(trial, width));
  const expected = runAsProgram(placed);
  const reports: string[] = [];
  for (const [t, trial] of placed.entries()) {
    const counts: number[] = [];
    for (const [runner, run] of Object.entries(runners)) {
      // One report for each trial and runner leaves room for other faults to show.
      run(trial, placed).some((actual, s) => {
        if (actual === undefined) return false;
        const found = differences(actual, expected[t][s]);
        if (
          actual.instructions !== undefined &&
          actual.instructions !== (counts[s] ??= actual.instructions)
        ) {
          found.push(`ran ${actual.instructions} instructions, not ${counts[s]}`);
        }
        if (found.length > 0)
          reports.push(`${runner}: ${describeStart(trial, s)}: ${found.slice(0, 6).join("; ")}`);
        return found.length > 0;
      });
    }
    if (reports.length >= MAX_REPORTS) break;
  }
  expect(expected.flat().length).toBeGreaterThan(0);
  expect(reports).toEqual([]);
  return expected;
}
