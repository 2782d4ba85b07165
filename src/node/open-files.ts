// How many of the host's files guests may have open. elfhost has to be able to load its own code to the last.
import fs from "node:fs";
import { fail } from "../linux/errno.js";

const MOST_FILES = 65_536;
const OWN_FILES = 64;
/** No host allows fewer, so most runs never ask. */
const ALWAYS_ALLOWED = 128;

let open = 0;
let most: number | undefined;

/** Node has raised the soft limit to the hard one, and has no way to ask for it. */
function hostLimit(): number {
  const path = "/proc/self/limits";
  const limits = fs.existsSync(path) ? fs.readFileSync(path, "latin1") : "";
  return Number(/^Max open files +(\d+)/m.exec(limits)?.[1] ?? Infinity);
}

/** Runs `openFile` if there is room. Whoever closes the file calls `noteClosed`. */
export function openCounted(openFile: () => number): number {
  if (open >= ALWAYS_ALLOWED && open >= (most ??= Math.min(hostLimit() - OWN_FILES, MOST_FILES)))
    fail("ENFILE");
  const descriptor = openFile();
  open++;
  return descriptor;
}

export function noteClosed(): void {
  open--;
}
