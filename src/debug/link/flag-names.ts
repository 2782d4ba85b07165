import { hex } from "../../../base/text.js";

/** The bits that have no name come last, as a number. */
export function flagsIn(flags: Readonly<Record<string, number>>, value: number): string[] {
  const names = Object.keys(flags).filter((name) => value & flags[name]);
  const rest = names.reduce((bits, name) => bits - flags[name], value);
  return rest === 0 ? names : [...names, hex(rest)];
}
