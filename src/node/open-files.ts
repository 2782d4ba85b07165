// How many of the host's files guests may have open. elfhost has to be able to load its own code to the last.
import { fail } from "../linux/basics/errno.js";
import { host } from "./host/index.js";

const MOST_FILES = 65_536;
const OWN_FILES = 64;
/** No host allows fewer, so most runs never ask. */
const ALWAYS_ALLOWED = 128;

let open = 0;
let most: number | undefined;

/** Runs `openFile` if there is room. Whoever closes the file calls `noteClosed`. */
export function openCounted(openFile: () => number): number {
  if (open >= ALWAYS_ALLOWED && open >= (most ??= Math.min(host.openFileLimit() - OWN_FILES, MOST_FILES)))
    fail("ENFILE");
  const descriptor = openFile();
  open++;
  return descriptor;
}

export function noteClosed(): void {
  open--;
}
