import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { summarize } from "./statistics.js";

const TIMEOUT_MS = 600_000;
const MAX_OUTPUT = 1 << 30;
const MAX_QUOTED = 1000;

/** The wall-clock time of a whole process, start-up included, and what it printed, or the hash of a long output. */
export function timeProcess([command, ...args]) {
  // Extra certificates double Node's start-up time, and a locale would change the guests' work.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, LC_ALL: "C" };
  const start = performance.now();
  const { error, status, signal, stdout, stderr } = spawnSync(command, args, {
    env,
    timeout: TIMEOUT_MS,
    maxBuffer: MAX_OUTPUT,
    killSignal: "SIGKILL",
  });
  const seconds = (performance.now() - start) / 1000;
  if (error || status !== 0) {
    const reason = error?.message ?? signal ?? `status ${status}`;
    throw new Error(`${[command, ...args].join(" ")} failed: ${reason}\n${stderr ?? ""}`.trimEnd());
  }
  if (stdout.length <= MAX_QUOTED) return { seconds, output: stdout.toString() };
  return {
    seconds,
    output: `${stdout.length} bytes, SHA-1 ${createHash("sha1").update(stdout).digest("hex")}`,
  };
}

/**
 * Times `commands` (a name to its argument list) in turn, `runs` times over, so that a change in the machine's
 * load falls on all of them. Those named in `once` run only the first time. Every run must print the same,
 * but for those named in `silent`. `done` has the first runs that were made already. Returns each name's summary.
 */
export function compare(commands, runs, onRun, { once = [], silent = [], done = {} } = {}) {
  const times = Object.keys(commands).map((name) => [name, []]);
  let first;
  for (let run = 1; run <= runs; run++) {
    for (const [name, list] of times) {
      if (run > 1 && once.includes(name)) continue;
      const { seconds, output } = (run === 1 && done[name]) || timeProcess(commands[name]);
      first ??= { name, output };
      if (output !== first.output && !silent.includes(name)) {
        const [got, wanted] = [output, first.output].map((text) => JSON.stringify(text));
        throw new Error(`${commands[name].join(" ")} printed ${got}, but ${first.name} printed ${wanted}`);
      }
      list.push(seconds);
      onRun(name, run, seconds);
    }
  }
  return Object.fromEntries(times.map(([name, list]) => [name, summarize(list)]));
}
