import { ElfhostError } from "../../base/errors.js";
import { codeOf } from "../node/host-errors.js";
import { host } from "../node/host/index.js";

export const jsonOption = { describe: "print the same as data; addresses are hex strings" };

/** In characters. */
const BATCH = 2 ** 16;
const streamNames = { 1: "standard output", 2: "standard error" };

/** Output of elfhost's own that cannot be written. It ends the command, and no guest hears of it. */
export class OutputError extends Error {
  constructor(
    readonly reason: string,
    descriptor: 1 | 2,
  ) {
    super(`cannot write to ${streamNames[descriptor]}`);
  }
}

/** Says whether all was written before `deadline`. Until then it waits for a slow reader. */
export function writeText(descriptor: 1 | 2, text: string, deadline = Infinity): boolean {
  for (let rest = Buffer.from(text); rest.length > 0;) {
    try {
      rest = rest.subarray(host.streams.writeOutput(descriptor, rest));
    } catch (error) {
      const code = codeOf(error);
      if (code !== "EAGAIN") throw code === undefined ? error : new OutputError(code, descriptor);
      if (performance.now() >= deadline) return false;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
  return true;
}

/** A command's result, which may be large: it is written as it is made, and waits for a slow reader without end. */
export function printResult(lines: Iterable<string>): void {
  let batch = "";
  for (const line of lines) {
    batch += `${line}\n`;
    if (batch.length < BATCH) continue;
    writeText(1, batch);
    batch = "";
  }
  writeText(1, batch);
}

/** Writes a trace, of which no line may be lost: the run ends with the first that fails, and the rest is dropped. */
export function tracePrinter(timeoutSeconds = Infinity): (lines: readonly string[]) => void {
  const deadline = performance.now() + 1000 * timeoutSeconds;
  let hasFailed = false;
  return (lines) => {
    if (hasFailed) return;
    hasFailed = true;
    if (!writeText(2, lines.map((line) => `${line}\n`).join(""), deadline))
      throw new ElfhostError("LIMIT_REACHED", "the time ran out while the trace waited for its reader");
    hasFailed = false;
  };
}
