import { printable } from "../../../base/text.js";
import { findSymbols } from "../find-symbols.js";
import { ALL, GENERAL } from "../registers.js";
import { isName, objectNamed, parseCount } from "./expressions.js";
import { describeSlots, slotsOf } from "./got.js";
import { Mistake } from "./mistake.js";
import { isUndisturbed } from "./motion.js";
import { accessNames } from "./points.js";
import type { Prompt } from "./prompt.js";
import * as views from "./views.js";

export interface Command {
  readonly name: string;
  /** Any start of the name that no other shares will do as well. */
  readonly aliases?: readonly string[];
  /** A command without them refuses any. */
  readonly operands?: string;
  readonly describe: string;
  /** Whether an empty line at a terminal does it again. */
  readonly repeats?: true;
  run(prompt: Prompt, rest: string): string[] | void | Promise<string[] | void>;
}

const DEFAULT_BYTES = 64;
const MOST_BYTES = 2 ** 20;
const DEFAULT_INSTRUCTIONS = 10;
const DEFAULT_FRAMES = 32;
const MOST_INSTRUCTIONS = 10_000;

// prettier-ignore
export const commands: readonly Command[] = [
  { name: "break", aliases: ["b"], operands: "[ADDRESS]", run: setBreakpoint,
    describe: "stop there, also in a library loaded later; alone, list all" },
  { name: "watch", aliases: ["w"], operands: "[read|access] ADDRESS [BYTES]", run: setWatchpoint,
    describe: "stop after a write, a read or either" },
  { name: "delete", aliases: ["d"], operands: "[NUMBER…]", run: deletePoints,
    describe: "remove these breakpoints and watchpoints, or all" },
  { name: "step", aliases: ["s", "si"], operands: "[COUNT]", repeats: true, run: repeated("step"),
    describe: "run one instruction" },
  { name: "next", aliases: ["n", "ni"], operands: "[COUNT]", repeats: true, run: repeated("next"),
    describe: "the same, but run a call to its end" },
  { name: "finish", aliases: ["f"], run: finish,
    describe: "run until this function returns" },
  { name: "continue", aliases: ["c", "run"], run: resume,
    describe: "run until the next stop, or Ctrl-C" },
  { name: "regs", aliases: ["r", "registers"], operands: "[all]", run: showRegisters,
    describe: "show registers; * marks a change since the stop before" },
  { name: "memory", aliases: ["x", "m"], operands: "ADDRESS [BYTES]", run: showMemory,
    describe: "show bytes" },
  { name: "disassemble", aliases: ["u", "dis"], operands: "[ADDRESS [COUNT]]", run: disassemble,
    describe: "show instructions, by default from the pc" },
  { name: "print", aliases: ["p"], operands: "ADDRESS", run: (prompt, rest) => [views.showValue(prompt, prompt.evaluate(rest))],
    describe: "show an address or a register, and its symbol" },
  { name: "backtrace", aliases: ["bt", "where"], operands: "[COUNT]", run: backtrace,
    describe: "show the calls that led here" },
  { name: "maps", run: views.showMaps,
    describe: "show the address space" },
  { name: "got", operands: "[OBJECT]", run: showGot,
    describe: "show each GOT slot: symbol, bound or not yet, target" },
  { name: "threads", aliases: ["t"], operands: "[ID]", run: threads,
    describe: "list the threads, or turn to one" },
  { name: "help", aliases: ["h", "?"], operands: "[COMMAND]", run: (_prompt, rest) => help(rest),
    describe: "show this list" },
  { name: "quit", aliases: ["q", "exit"], run: (prompt) => void (prompt.wantsToQuit = true),
    describe: "end the guest and leave" },
];

function commandNamed(word: string): Command {
  const name = word.toLowerCase();
  const exact = commands.find((command) => command.name === name || command.aliases?.includes(name));
  const found = exact ? [exact] : commands.filter((command) => command.name.startsWith(name));
  if (found.length === 1) return found[0];
  throw new Mistake(`unknown command ${word}; help lists them`);
}

/** Undefined for an empty line or a comment. */
export function parseCommand(line: string): { command: Command; rest: string } | undefined {
  const [, word, rest] = /^(\S*)\s*(.*)$/s.exec(line.replace(/(^|\s)#.*/s, "").trim()) ?? [];
  if (!word) return undefined;
  const command = commandNamed(word);
  if (rest && !command.operands) throw new Mistake(`${command.name} takes nothing after it`);
  return { command, rest };
}

export function repeats(line: string): boolean {
  try {
    return parseCommand(line)?.command.repeats ?? false;
  } catch (error) {
    if (error instanceof Mistake) return false;
    throw error;
  }
}

/** A C++ name and a sum may have spaces, so only a last word that stands alone and begins with a digit is a count. */
function splitCount(rest: string): [address: string, count: string | undefined] {
  const [, address = rest, count] = /^(.*[^\s+-])\s+(-?\d\w*)$/s.exec(rest) ?? [];
  return [address, count];
}

function setBreakpoint(prompt: Prompt, rest: string): string[] {
  if (rest === "") return prompt.points.list();
  if (/\.\w+:\d+$/.test(rest)) throw new Mistake("break takes a symbol or an address, not a source line");
  return isName(rest)
    ? prompt.points.breakAtSymbol(rest)
    : prompt.points.breakAt(prompt.evaluate(rest), rest);
}

function setWatchpoint(prompt: Prompt, rest: string): string[] {
  const { objects, cpu } = prompt.session;
  const [, access = "write", operands = rest] = /^(read|write|access)\s+(\D.*|0x.*)$/s.exec(rest) ?? [];
  const [text, count] = splitCount(operands);
  const start = prompt.evaluate(text);
  const ownSize = findSymbols(objects, text.replace(/^&/, "")).at(0)?.size;
  const length = count === undefined ? ownSize || cpu.isa.wordBytes : parseCount(count, "BYTES");
  const accesses = accessNames[access as keyof typeof accessNames];
  return prompt.points.watch({ start, end: start + BigInt(length), accesses }, text);
}

function deletePoints({ points }: Prompt, rest: string): string[] {
  return points.delete((rest.match(/[^\s,]+/g) ?? []).map((word) => parseCount(word, "NUMBER")));
}

function repeated(motion: "step" | "next"): Command["run"] {
  return async (prompt, rest) => {
    let left = rest === "" ? 1 : parseCount(rest, "COUNT");
    await prompt.go(async (thread) => {
      for (;;) {
        const halt = await prompt.motion[motion](thread);
        if (--left === 0 || !isUndisturbed(halt)) return halt;
      }
    });
  };
}

async function resume(prompt: Prompt): Promise<void> {
  await prompt.go(() => prompt.motion.resume());
}

async function finish(prompt: Prompt): Promise<string[]> {
  if (!isUndisturbed(await prompt.go((thread) => prompt.motion.finish(thread)))) return [];
  const { cpu } = prompt.session;
  const result = cpu.isa.convention.integerResult;
  return [`returned with ${result.name} = ${views.showValue(prompt, cpu.get(result))}`];
}

function showRegisters(prompt: Prompt, rest: string): string[] {
  if (rest !== "" && rest !== "all")
    throw new Mistake("regs takes all, or nothing; print $NAME shows one register");
  return views.showRegisters(prompt, rest === "all" ? ALL : GENERAL);
}

function showMemory(prompt: Prompt, rest: string): string[] {
  const [text, count] = splitCount(rest);
  const length = count === undefined ? DEFAULT_BYTES : parseCount(count, "BYTES", MOST_BYTES);
  return views.showMemory(prompt, prompt.evaluate(text), length);
}

function disassemble(prompt: Prompt, rest: string): Promise<string[]> {
  const [text, count] = splitCount(rest || "$pc");
  const length = count === undefined ? DEFAULT_INSTRUCTIONS : parseCount(count, "COUNT", MOST_INSTRUCTIONS);
  return views.showCode(prompt, prompt.evaluate(text), length);
}

function backtrace(prompt: Prompt, rest: string): string[] {
  return views.showBacktrace(prompt, rest === "" ? DEFAULT_FRAMES : parseCount(rest, "COUNT", 2 ** 20));
}

function showGot({ session, describe }: Prompt, rest: string): string[] {
  const { objects, program, cpu } = session;
  const object = objectNamed(objects, rest || "binary");
  if (object === undefined)
    throw new Mistake(
      `${rest} is not loaded; there are ${objects.map(({ fileName }) => fileName).join(", ")}`,
    );
  const slots = slotsOf(object, program.architecture.machine, cpu.memory);
  const name = printable(object.fileName);
  return slots.length === 0
    ? [`${name} has no slots that a linker fills`]
    : [name, ...describeSlots(slots, describe)];
}

function threads(prompt: Prompt, rest: string): string[] | Promise<string[]> {
  if (prompt.session.threads.length === 0) throw new Mistake("all threads have ended");
  if (rest === "") return views.showThreads(prompt);
  const id = parseCount(rest, "ID");
  const thread = prompt.session.threads.find((candidate) => candidate.id === id);
  if (thread === undefined) throw new Mistake(`there is no thread ${id}; threads lists them`);
  prompt.thread = thread;
  return views.showPlace(prompt);
}

function help(rest: string): string[] {
  const shown = rest ? [commandNamed(rest)] : commands;
  const usages = shown.map(({ name, aliases, operands }) =>
    `${aliases ? `${name}, ${aliases[0]}` : name} ${operands ?? ""}`.trim(),
  );
  const width = Math.max(...usages.map((usage) => usage.length));
  return [
    ...shown.map(({ describe }, index) => `  ${usages[index].padEnd(width)} ${describe}`),
    "An ADDRESS is a number, a symbol, OBJECT!symbol or a $register, with any +offset or -offset.",
  ];
}
