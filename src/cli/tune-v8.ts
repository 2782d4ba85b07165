import v8 from "node:v8";

/** By V8's major version, as it complains on standard error of a flag that it does not know. */
const flags: Readonly<Record<string, readonly string[] | undefined>> = {
  11: [
    // Decoding is over before its optimised code would pay. By default that takes a quarter of a short run.
    "--interrupt-budget=1000000",
    // Fresh pages cost more than the collections that a larger young generation saves, even in long runs.
    "--semi-space-growth-factor=1",
  ],
};

/**
 * Only the command line may do this, since the flags hold for the whole process. It does so once its code is loaded:
 * with other flags V8 refuses every code cache, Node's own too.
 */
export function tuneV8(): void {
  const chosen = flags[process.versions.v8.split(".")[0]];
  if (chosen === undefined) return;
  // Node loads this at first use, and every run asks for the time.
  performance.now();
  for (const flag of chosen) v8.setFlagsFromString(flag);
}
