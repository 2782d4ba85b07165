import fs from "node:fs";
import type { LinuxOptions } from "../linux/process/options.js";
import { host } from "./host/index.js";

const RANDOM_DEVICE = "/dev/urandom";

function readRandomDevice(into: Uint8Array): void {
  const descriptor = fs.openSync(RANDOM_DEVICE, "r");
  for (let done = 0; done < into.length;) done += fs.readSync(descriptor, into.subarray(done));
  fs.closeSync(descriptor);
}

/** glibc asks for random bytes at every start, and the device answers sooner than Node's cryptography loads. */
export function hostEntropy(): LinuxOptions["entropy"] {
  return host.hasDevices && fs.existsSync(RANDOM_DEVICE) ? readRandomDevice : undefined;
}
