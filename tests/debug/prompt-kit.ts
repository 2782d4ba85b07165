// Scripts for the prompt.
import { runElfhost } from "../support/toolchain.js";

/** `answers` has what followed each command. */
export function debug(args: string[], commands: string[]) {
  const outcome = runElfhost(["debug", ...args], { stdin: commands.join("\n") });
  const [opening, ...answers] = outcome.stderr.split(/^\(elfhost\) .*\n/m);
  return { ...outcome, opening, answers };
}

/** Each command's answer must match its pattern. */
export function converse(args: string[], script: [string, RegExp?][]) {
  const outcome = debug(
    args,
    script.map(([command]) => command),
  );
  const expected = script.map(([command, pattern = /^(?!error)/]) => [
    command,
    expect.stringMatching(pattern),
  ]);
  expect(script.map(([command], index) => [command, outcome.answers[index]])).toEqual(expected);
  return outcome;
}
