// The last guard of a process that runs one guest: for what `--max-memory` does not count, such as translated code.
import v8 from "node:v8";
import { ElfhostError } from "../../base/errors.js";
import { DEFAULT_MAX_BYTES } from "../../memory/budget.js";

const MiB = 2 ** 20;
/** V8 collects before the heap is half way from what lives to its limit, so at least 60 % lives by then. */
const FULLEST_HEAP = 0.8;
/** The limit that V8 tells includes it, but what lasts cannot stay there. */
const YOUNG_GENERATION = 48 * MiB;
/** A window cannot give pages back to the host, so one process may come to hold this beside what it uses. */
const SPARE_BYTES = 4096 * MiB;

const inMiB = (bytes: number): string => `${Math.round(bytes / MiB)} MiB`;

export function checkHostMemory(maxMemory = DEFAULT_MAX_BYTES): void {
  const { used_heap_size: used, heap_size_limit: limit } = v8.getHeapStatistics();
  if (used > FULLEST_HEAP * (limit - YOUNG_GENERATION)) {
    throw new ElfhostError("LIMIT_REACHED", `the guest has filled Node's heap of ${inMiB(limit)}`, [
      ["hint", "raise it with NODE_OPTIONS=--max-old-space-size=MIB"],
    ]);
  }
  const most = 2 * maxMemory + SPARE_BYTES;
  if (process.memoryUsage.rss() > most) {
    throw new ElfhostError("LIMIT_REACHED", `the guest has made elfhost take more than ${inMiB(most)}`, [
      ["hint", "raise --max-memory"],
    ]);
  }
}
