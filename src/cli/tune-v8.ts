import v8 from "node:v8";

/** By V8's major version, as it complains on standard error of a flag that it does not know. */
const flags: Readonly<Record<string, string | undefined>> = {
  // Decoding is over before its optimised code would pay. By default that takes a quarter of a short run.
  11: "--interrupt-budget=1000000",
};

/**
 * Only the command line may do this, since the flags hold for the whole process. It does so once its code is loaded:
 * with other flags V8 refuses every code cache, Node's own too.
 */
export function tuneV8(): void {
  const chosen = flags[process.versions.v8.split(".")[0]];
  if (chosen === undefined) return;
  // Node loads this at first use, and every run asks for the time.
  void performance;
  v8.setFlagsFromString(chosen);
}
