import { inCi, installAdvice, missingTools } from "../../scripts/tools.js";

/** The title carries the reason to scripts/skip-reporter.js, which lists such tests at the end of the run. */
function cannotRun(title: string, missing: string[]) {
  const declare = inCi() ? test : test.skip;
  declare(`${title} [needs ${missing.join(", ")}]`, () => {
    throw new Error(`${missing.join(", ")} not found; ${installAdvice(missing)}`);
  });
}

/**
 * `describe` for tests that need tools from scripts/tools.js. Without them `body` is never called: the group
 * is reported as not run, or fails under CI.
 */
export function describeWith(tools: string[], title: string, body: () => void) {
  const missing = missingTools(tools);
  if (missing.length === 0) describe(title, body);
  else cannotRun(title, missing);
}

/** The same for one test. */
export function testWith(tools: string[], title: string, body: () => unknown, timeout?: number) {
  const missing = missingTools(tools);
  if (missing.length === 0) test(title, body, timeout);
  else cannotRun(title, missing);
}
