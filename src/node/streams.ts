// The host's standard streams, read and written directly: Node's own streams buffer, and load slowly.
import fs from "node:fs";
import type { InputStream, OutputStream } from "../linux/streams/host-streams.js";
import { Retries } from "./descriptors.js";
import { host } from "./host/index.js";
import { redirectedInput, redirectedOutput } from "./redirections.js";

const STDIN = 0;
const SMALLEST_PIPE = 16384;
const nodeStreams = ["stdin", "stdout", "stderr"] as const;

/** Only Node's stream can tell, and that is slow to make. */
export function isTerminal(descriptor: number): boolean {
  const stats = fs.fstatSync(descriptor);
  if (!stats.isCharacterDevice()) return false;
  const isNull = host.hasDevices && stats.rdev === fs.statSync("/dev/null", { throwIfNoEntry: false })?.rdev;
  return !isNull && process[nodeStreams[descriptor]].isTTY === true;
}

/** Making Node's stream for a pipe or a terminal is the one way to have its descriptor not block. */
function stopBlocking(descriptor: number): void {
  void process[nodeStreams[descriptor]];
}

export function hostInput(): InputStream {
  const retries = new Retries();
  return {
    isTerminal: isTerminal(STDIN),
    file: redirectedInput(STDIN),
    read: (length) => retries.attempt(() => host.streams.readInput(length)),
    wait: () => retries.wait(),
  };
}

/**
 * A host that is blocked on a full pipe sees no signal and no timeout. Not blocking costs start-up time, so unless the
 * stream has to be `interruptible` that waits until the guest has written enough to fill a pipe.
 */
export function hostOutput(descriptor: 1 | 2, interruptible = false): OutputStream {
  const retries = new Retries();
  const write = (bytes: Uint8Array): Uint8Array =>
    bytes.subarray(retries.attempt(() => host.streams.writeOutput(descriptor, bytes)) ?? 0);
  const drain = async (rest: Uint8Array): Promise<void> => {
    for (; rest.length > 0; rest = write(rest)) await retries.wait();
  };
  let written = 0;
  if (interruptible) stopBlocking(descriptor);
  return {
    isTerminal: isTerminal(descriptor),
    file: redirectedOutput(descriptor),
    write(bytes) {
      if ((written += bytes.length) > SMALLEST_PIPE) stopBlocking(descriptor);
      const rest = write(bytes);
      return rest.length > 0 ? drain(rest) : undefined;
    },
  };
}
