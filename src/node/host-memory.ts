// The last guard of a process that runs one guest: for what the memory limit does not count, such as translated code.
import os from "node:os";
import v8 from "node:v8";
import { ElfhostError } from "../../base/errors.js";
import { phrase, term } from "../../base/phrase.js";
import { DEFAULT_MAX_BYTES } from "../../memory/budget.js";

const MiB = 2 ** 20;
/** V8 collects before the heap is half way from what lives to its limit, so at least 60 % lives by then. */
const FULLEST_HEAP = 0.8;
/** The young generation's two halves, and as much again as one for its large objects. */
const SEMI_SPACES = 3;
/** Where no flag gives a size, V8 picks one for the young generation that stays below this share of the heap. */
const MOST_YOUNG = 1 / 8;
/** A window cannot give pages back to the host, so one process may come to hold this beside what it uses. */
const SPARE_BYTES = 4096 * MiB;

const inMiB = (bytes: number): string => `${Math.round(bytes / MiB)} MiB`;

/** The number that Node was given for a flag, or 0. The last one holds, and the command line comes after the variable. */
function nodeFlag(name: string): number {
  const words = [process.env.NODE_OPTIONS ?? "", ...process.execArgv].join(" ");
  const given = words
    .replaceAll("_", "-")
    .replaceAll('"', "")
    .matchAll(new RegExp(`-${name}[= ]([\\d.]+)`, "g"));
  return Number([...given].at(-1)?.[1] ?? 0);
}

/** What lasts must fit in the old space. V8 tells only the sum of its limit and the young generation's. */
function oldSpaceLimit(heapLimit: number): number {
  const percentage = nodeFlag("max-old-space-size-percentage");
  if (percentage)
    return (percentage / 100) * Math.min(os.totalmem(), process.constrainedMemory() || Infinity);
  const old = nodeFlag("max-old-space-size");
  if (old) return old * MiB;
  const semiSpace = nodeFlag("max-semi-space-size");
  // V8 rounds it up to a power of two.
  if (semiSpace) return heapLimit - SEMI_SPACES * 2 ** Math.ceil(Math.log2(semiSpace)) * MiB;
  return heapLimit * (1 - MOST_YOUNG);
}

let oldSpace: number | undefined;

export function checkHostMemory(maxMemory = DEFAULT_MAX_BYTES): void {
  const { used_heap_size: used, heap_size_limit: limit } = v8.getHeapStatistics();
  oldSpace ??= oldSpaceLimit(limit);
  if (used > FULLEST_HEAP * oldSpace) {
    throw new ElfhostError("LIMIT_REACHED", `the guest has filled Node's heap of ${inMiB(oldSpace)}`, [
      ["hint", "raise it with NODE_OPTIONS=--max-old-space-size=MIB"],
    ]);
  }
  const most = 2 * maxMemory + SPARE_BYTES;
  if (process.memoryUsage.rss() > most) {
    throw new ElfhostError("LIMIT_REACHED", `the guest has made elfhost take more than ${inMiB(most)}`, [
      ["hint", phrase`raise ${term("maxMemory")}`],
    ]);
  }
}
