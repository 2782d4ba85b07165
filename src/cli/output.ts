import fs from "node:fs";
import { SystemError } from "../linux/errno.js";
import { codeOf } from "../node/host-errors.js";

export const jsonOption = { describe: "print the same as data; addresses are hex strings" };

/** In characters. */
const BATCH = 2 ** 16;

/** A command's result, which may be large: it is written as it is made, and waits for a slow reader without end. */
export function printResult(lines: Iterable<string>): void {
  let batch = "";
  for (const line of lines) {
    batch += `${line}\n`;
    if (batch.length < BATCH) continue;
    write(batch);
    batch = "";
  }
  write(batch);
}

function write(text: string): void {
  for (let rest = Buffer.from(text); rest.length > 0;) {
    try {
      rest = rest.subarray(fs.writeSync(1, rest));
    } catch (error) {
      if (codeOf(error) === "EPIPE") throw new SystemError("EPIPE");
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
