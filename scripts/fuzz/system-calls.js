// Every system call, with hostile arguments, gives a result, an errno or a signal.
import { RomDataspace } from "../../dist/memory/dataspace.js";
import { architectures } from "../../dist/src/arch/index.js";
import { boot } from "../../dist/src/parent/boot.js";
import { systemCalls } from "../../dist/src/linux/calls/index.js";
import { makeCalls } from "./system-calls/harness.js";

/** Each is some hundreds of calls. */
export const usualCases = 2000;

export async function prepare(target) {
  return { architecture: await architectures.named(target.name), boot, RomDataspace, systemCalls };
}

export const attempt = (context, random) => makeCalls(context, random);
