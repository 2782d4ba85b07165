// What a user of gdb may type, and the prompt does not do, or does otherwise.
import { Mistake, notHere } from "./mistake.js";

/** gdb's commands and their usual short forms, with what comes closest here. */
const missing: readonly [words: string, instead?: string][] = [
  ["until unt advance adv", "tbreak ADDRESS and continue"],
  ["frame fr up down do", "backtrace"],
  ["list l", "disassemble"],
  ["clear cl disable disab enable en", "delete and break"],
  ["hbreak hb thbreak rbreak", "break"],
  ["output printf echo display disp undisplay", "print"],
  ["kill k detach", "quit"],
  [
    "condition cond ignore commands catch handle signal jump j return call set show ptype pt whatis find dump gcore",
  ],
  ["starti attach file source define shell python layout tui record checkpoint"],
];

export function unknownCommand(word: string): Mistake {
  const row = missing.find(([words]) => words.split(" ").includes(word));
  if (row === undefined) return new Mistake(`unknown command ${word}; help lists them`);
  return notHere(`command ${word}`, row[1]);
}

/** Lines that have a meaning of their own here, and another in gdb. */
const differences: readonly [line: RegExp, note: string][] = [
  [/^r\b/, "r is regs here; run or continue lets the guest run"],
  [/^f\b/, "f is finish here, not frame"],
  [/^u\b/, "u is disassemble here, not until"],
  [/^disa?\b/, "dis is disassemble here, not disable"],
  [/^disas\w*(\s+\S+)?$/, "disassemble shows COUNT instructions here, not a whole function"],
  [/^(s|st|ste|step|n|ne|nex|next)\b/, "step and next go by instructions here, as stepi and nexti do"],
  [/^(b|br|bre|brea|break)$/, "break alone lists here; break *$pc stops at this place"],
  [/^p\w*\s+[a-z_]\w*\s*[+-]\s*\d\w*$/i, "NAME+1 is an address here; (int)NAME+1 adds to a variable's value"],
  [/^w(a|at|atc|atch)?\s+\$/, "watch looks at the memory that a register points to, not at the register"],
];

export const differenceIn = (line: string): string | undefined =>
  differences.find(([pattern]) => pattern.test(line.trim()))?.[1];
