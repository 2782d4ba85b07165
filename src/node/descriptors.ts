// Reading the host's descriptors, and retrying those that are not ready.
import fs from "node:fs";
import { withoutBlocking } from "./host-errors.js";

const IMMEDIATE_TRIES = 50;
const LONGEST_PAUSE = 10;

/**
 * Paces the retries on a descriptor that is not ready. Node cannot poll one without reading ahead from it, and a
 * read left to its thread pool cannot be called off when a limit ends the run.
 */
export class Retries {
  private tries = 0;

  /** Passes on the result of an attempt; undefined is a failed one. */
  attempt<T>(operation: () => T): T | undefined {
    const result = withoutBlocking(operation);
    if (result !== undefined) this.tries = 0;
    return result;
  }

  wait(): Promise<void> {
    const pause = Math.min(Math.ceil((++this.tries - IMMEDIATE_TRIES) / 10), LONGEST_PAUSE);
    return new Promise((resolve) => (pause > 0 ? setTimeout(resolve, pause) : setImmediate(resolve)));
  }
}

let readBuffer = new Uint8Array(0);

/** The bytes are good until the next read. */
export function readDescriptor(descriptor: number, length: number, position: number | null): Uint8Array {
  if (readBuffer.length < length) readBuffer = new Uint8Array(length);
  return readBuffer.subarray(0, fs.readSync(descriptor, readBuffer, 0, length, position));
}
