import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const CHILD = fileURLToPath(new URL("child.js", import.meta.url));
const WATCH_MILLISECONDS = 200;
/** Preparing may compile fixtures. */
const PREPARE_SECONDS = 600;
const KEPT_ERROR_TEXT = 4000;
export const MiB = 2 ** 20;

/** Only Linux tells it from outside. Elsewhere the child's own reports, between cases, have to do. */
function residentBytes(pid) {
  try {
    return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]);
  } catch {
    return 0;
  }
}

/** A range of the cases of one job. They run in a child process, and after each finding in a new one. */
export class Campaign {
  outcomes = new Map();
  findings = 0;
  peakBytes = 0;

  /** `plan` has the job's `url`, `arch`, `seed`, the cases `from` and `end`, and the caps `seconds` and `mebibytes`. */
  constructor(plan, onFinding) {
    this.plan = plan;
    this.onFinding = onFinding;
    this.next = plan.from;
  }

  /** Throws if the job cannot be prepared. */
  async run() {
    while (this.next < this.plan.end) {
      // A child that is killed cannot clear up after itself.
      const scratch = mkdtempSync(join(tmpdir(), "elfhost-fuzz-"));
      const finding = await this.#runChild(scratch).finally(() =>
        rmSync(scratch, { recursive: true, force: true }),
      );
      if (finding === undefined) continue;
      this.findings++;
      this.onFinding(this.next++, finding);
    }
  }

  /** Returns what was wrong with the case `next`, or undefined after the last. */
  async #runChild(scratch) {
    const { plan } = this;
    const child = spawn(process.execPath, [CHILD, JSON.stringify({ ...plan, from: this.next })], {
      env: { ...process.env, TMPDIR: scratch },
      stdio: ["ignore", "inherit", "pipe", "pipe"],
    });
    let finding;
    let isReady = false;
    let errorText = "";
    let idleLooks = 0;
    const find = (text) => {
      finding ??= text;
      child.kill("SIGKILL");
    };
    const weigh = (bytes) => {
      this.peakBytes = Math.max(this.peakBytes, bytes);
      if (bytes > plan.mebibytes * MiB) find(`it takes more than ${plan.mebibytes} MiB`);
    };
    child.stderr.on("data", (chunk) => (errorText = (errorText + chunk).slice(-KEPT_ERROR_TEXT)));
    createInterface({ input: child.stdio[3] }).on("line", (line) => {
      if (finding !== undefined) return;
      const report = JSON.parse(line);
      idleLooks = 0;
      if (report.finding !== undefined) find(report.finding);
      weigh(report.bytes);
      if (finding !== undefined) return;
      if (report.isReady) return void (isReady = true);
      this.outcomes.set(report.outcome, (this.outcomes.get(report.outcome) ?? 0) + 1);
      this.next++;
    });
    // Counting looks, and not reading the clock, makes no finding of a machine that was suspended.
    const watch = setInterval(() => {
      const seconds = isReady ? plan.seconds : PREPARE_SECONDS;
      if (++idleLooks * WATCH_MILLISECONDS > 1000 * seconds) find(`it has not ended after ${seconds} s`);
      weigh(residentBytes(child.pid));
    }, WATCH_MILLISECONDS);
    const [status, signal] = await once(child, "close").finally(() => clearInterval(watch));
    if (this.next === plan.end) return undefined;
    finding ??= `the process ended with ${signal ?? `status ${status}`}\n${errorText}`;
    if (!isReady) throw new Error(`it cannot be prepared: ${finding}`);
    return finding;
  }
}
