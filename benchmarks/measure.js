import { spawnSync } from "node:child_process";
import { summarize } from "./statistics.js";

const TIMEOUT_MS = 600_000;

/** The wall-clock time of a whole process, start-up included, and what it printed. */
function timeProcess([command, ...args]) {
  // Extra certificates double Node's start-up time.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const start = performance.now();
  const { error, status, signal, stdout, stderr } = spawnSync(command, args, {
    env,
    encoding: "utf8",
    timeout: TIMEOUT_MS,
    killSignal: "SIGKILL",
  });
  const seconds = (performance.now() - start) / 1000;
  if (error || status !== 0) {
    const reason = error?.message ?? signal ?? `status ${status}`;
    throw new Error(`${[command, ...args].join(" ")} failed: ${reason}\n${stderr ?? ""}`.trimEnd());
  }
  return { seconds, output: stdout };
}

/**
 * Times `commands` (a name to its argument list) in turn, `runs` times over, so that a change in the machine's
 * load falls on all of them. Every run must print the same. Returns each name's summary.
 */
export function compare(commands, runs, onRun) {
  const times = Object.keys(commands).map((name) => [name, []]);
  let first;
  for (let run = 1; run <= runs; run++) {
    for (const [name, list] of times) {
      const { seconds, output } = timeProcess(commands[name]);
      first ??= { name, output };
      if (output !== first.output) {
        const [got, wanted] = [output, first.output].map((text) => JSON.stringify(text));
        throw new Error(`${commands[name].join(" ")} printed ${got}, but ${first.name} printed ${wanted}`);
      }
      list.push(seconds);
      onRun(name, run, seconds);
    }
  }
  return Object.fromEntries(times.map(([name, list]) => [name, summarize(list)]));
}
