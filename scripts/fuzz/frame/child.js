// Runs a range of one job's cases. It reports each as a line of JSON, at once, as the next may never end.
import { writeSync } from "node:fs";
import { inspect } from "node:util";
import { targets } from "../../targets.js";
import { Random } from "./random.js";

const REPORTS = 3;
/** The host frees some memory only between turns of its event loop. */
const CASES_PER_TURN = 16;

const { url, arch, seed, from, end } = JSON.parse(process.argv[2]);

function report(fields) {
  writeSync(REPORTS, `${JSON.stringify({ ...fields, bytes: 1024 * process.resourceUsage().maxRSS })}\n`);
}

const job = await import(url);
const context = await job.prepare(targets[arch] ?? { name: arch });
report({ isReady: true });
for (let number = from; number < end; number++) {
  try {
    report({ outcome: String(await job.attempt(context, new Random(seed, number))) });
  } catch (error) {
    // What has thrown may have spoilt the context, so another child goes on.
    report({ finding: inspect(error) });
    break;
  }
  if (number % CASES_PER_TURN === 0) await new Promise(setImmediate);
}
process.exit(0);
