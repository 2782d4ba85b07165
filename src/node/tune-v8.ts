import v8 from "node:v8";

/**
 * Decoding is over before its optimised code would pay. By default that takes a quarter of a short run.
 * These are the V8s of Node 20, 22, 24 and 26. Others get no flags, as V8 complains of one that it does not know.
 */
const optimiseLater: Readonly<Record<string, readonly string[] | undefined>> = {
  "11.3": ["--interrupt-budget=1000000"],
  "12.4": ["--invocation-count-for-turbofan=30000"],
  "13.6": ["--invocation-count-for-turbofan=30000", "--invocation-count-for-maglev=4000"],
  "14.6": ["--invocation-count-for-turbofan=30000", "--invocation-count-for-maglev=4000"],
};

/** For so long, the fresh pages of a larger young generation cost more than the collections that they save. */
const SHORT_RUN_MILLISECONDS = 200;
const USUAL_GROWTH = 2;

function setYoungGrowth(factor: number): void {
  v8.setFlagsFromString(`--semi-space-growth-factor=${factor}`);
}

/**
 * Only the command line may do this, since the flags hold for the whole process. It does so once its code is loaded:
 * with other flags V8 refuses every code cache, Node's own too.
 */
export function tuneV8(): void {
  const flags = optimiseLater[process.versions.v8.split(".", 2).join(".")];
  if (flags === undefined) return;
  // Node loads this at first use, and every run asks for the time.
  performance.now();
  for (const flag of flags) v8.setFlagsFromString(flag);
  setYoungGrowth(1);
  setTimeout(setYoungGrowth, SHORT_RUN_MILLISECONDS, USUAL_GROWTH).unref();
}
