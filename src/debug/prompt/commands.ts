import { printable } from "../../../base/text.js";
import { ALL, GENERAL } from "../registers.js";
import { isSum, objectNamed, parseCount, splitCount } from "./expressions.js";
import { examine, print, splitFormat } from "./formats.js";
import { unknownCommand } from "./gdb-words.js";
import { describeSlots, slotsOf } from "./got.js";
import { setBreakpoint, setWatchpoint } from "./locations.js";
import { Mistake, notHere } from "./mistake.js";
import { isUndisturbed } from "./motion.js";
import type { Prompt } from "./prompt.js";
import * as views from "./views.js";

export interface PromptCommand {
  readonly name: string;
  /** Any start of the name that no other shares will do as well. */
  readonly aliases?: readonly string[];
  /** A command without them refuses any. */
  readonly operands?: string;
  readonly describe: string;
  /** Whether it is here for users of gdb. It then yields a start of its name to any other command. */
  readonly isGdbs?: true;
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
export const commands: readonly PromptCommand[] = [
  { name: "break", aliases: ["b"], operands: "[ADDRESS]", run: (prompt, rest) => (rest ? setBreakpoint(prompt, rest) : prompt.points.list()),
    describe: "stop there, also in a library loaded later; alone, list all" },
  { name: "watch", aliases: ["w"], operands: "[read|access] ADDRESS [BYTES]", run: setWatchpoint,
    describe: "stop after a write, a read or either" },
  { name: "delete", aliases: ["d"], operands: "[NUMBER…]", run: deletePoints,
    describe: "remove these breakpoints and watchpoints, or all" },
  { name: "step", aliases: ["s", "si", "stepi"], operands: "[COUNT]", repeats: true, run: repeated("step"),
    describe: "run one instruction" },
  { name: "next", aliases: ["n", "ni", "nexti"], operands: "[COUNT]", repeats: true, run: repeated("next"),
    describe: "the same, but run a call to its end" },
  { name: "finish", aliases: ["f"], run: finish,
    describe: "run until this function returns" },
  { name: "continue", aliases: ["c"], run: resume,
    describe: "run until the next stop, or Ctrl-C" },
  { name: "regs", aliases: ["r", "registers"], operands: "[all]", run: showRegisters,
    describe: "show registers; * marks a change since the stop before" },
  { name: "memory", aliases: ["x", "m"], operands: "ADDRESS [BYTES]", run: showMemory,
    describe: "show bytes; x/4gx, x/s and x/3i are as in gdb" },
  { name: "disassemble", aliases: ["u", "dis"], operands: "[ADDRESS [COUNT]]", run: disassemble,
    describe: "show instructions, by default from the pc" },
  { name: "print", aliases: ["p"], operands: "[/FORMAT] EXPRESSION", run: showExpression,
    describe: "show a value, and the symbol that it points to" },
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
  { name: "run", isGdbs: true, run: runFromStart,
    describe: "continue, if the guest is still at its start" },
  { name: "start", isGdbs: true, run: (prompt) => runFromStart(prompt, "main"),
    describe: "the same, but stop at main" },
  { name: "tbreak", isGdbs: true, operands: "ADDRESS", run: (prompt, rest) => setBreakpoint(prompt, rest || "*$pc", true),
    describe: "break, for one hit" },
  { name: "rwatch", isGdbs: true, operands: "ADDRESS [BYTES]", run: (prompt, rest) => setWatchpoint(prompt, rest, "read"),
    describe: "watch read" },
  { name: "awatch", isGdbs: true, operands: "ADDRESS [BYTES]", run: (prompt, rest) => setWatchpoint(prompt, rest, "access"),
    describe: "watch access" },
  { name: "info", isGdbs: true, operands: "SUBJECT", run: info,
    describe: "registers [NAME…], all-registers, breakpoints, threads, stack, proc mappings" },
];

function commandNamed(word: string): PromptCommand {
  const name = word.toLowerCase();
  const exact = commands.find((command) => command.name === name || command.aliases?.includes(name));
  const found = exact ? [exact] : commands.filter((command) => command.name.startsWith(name));
  const own = found.filter(({ isGdbs }) => !isGdbs);
  const [command, rival] = own.length > 0 ? own : found;
  if (rival) throw new Mistake(`${word} could be ${found.map((each) => each.name).join(" or ")}`);
  if (command === undefined) throw unknownCommand(word);
  return command;
}

/** Undefined for an empty line or a comment. */
export function parseCommand(line: string): { command: PromptCommand; rest: string } | undefined {
  const [, word, rest] =
    /^([a-z]+(?=[/*$&(])|\S*)\s*(.*)$/is.exec(line.replace(/(^|\s)#.*/s, "").trim()) ?? [];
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

function deletePoints({ points }: Prompt, rest: string): string[] {
  return points.delete((rest.match(/[^\s,]+/g) ?? []).map((word) => parseCount(word, "NUMBER")));
}

function repeated(motion: "step" | "next"): PromptCommand["run"] {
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

/** gdb's `run` begins anew each time, which a guest cannot. */
async function runFromStart(prompt: Prompt, goal: string): Promise<void> {
  if (prompt.hasMoved)
    throw new Mistake("the guest has run already, and cannot start again; continue lets it go on");
  if (goal) prompt.points.breakAt(prompt.address(goal), goal, true);
  await resume(prompt);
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

function showExpression(prompt: Prompt, rest: string): string[] {
  const [format, text] = splitFormat(rest);
  if (format === undefined && isSum(prompt.session.objects, text))
    return [views.showValue(prompt, prompt.address(text))];
  return [print(prompt, prompt.evaluate(text), format)];
}

function showMemory(prompt: Prompt, rest: string): string[] | Promise<string[]> {
  const [format, expression] = splitFormat(rest);
  if (format !== undefined) return examine(prompt, format, prompt.evaluate(expression));
  const [text, count] = splitCount(rest);
  const length = count === undefined ? DEFAULT_BYTES : parseCount(count, "BYTES", MOST_BYTES);
  return views.showMemory(prompt, prompt.address(text), length);
}

function disassemble(prompt: Prompt, rest: string): Promise<string[]> {
  if (/^\/|,[^)>]*$/.test(rest))
    throw notHere("ranges or options for disassemble", "disassemble ADDRESS COUNT");
  const [text, count] = splitCount(rest || "$pc");
  const length = count === undefined ? DEFAULT_INSTRUCTIONS : parseCount(count, "COUNT", MOST_INSTRUCTIONS);
  return views.showCode(prompt, prompt.address(text), length);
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
  if (/^[a-z]/.test(rest)) throw notHere(`thread ${rest.split(/\s/)[0]}`, "threads ID");
  const id = parseCount(rest, "ID");
  const thread = prompt.session.threads.find((candidate) => candidate.id === id);
  if (thread === undefined) throw new Mistake(`there is no thread ${id}; threads lists them`);
  prompt.thread = thread;
  return views.showPlace(prompt);
}

const subjects: Readonly<Record<string, PromptCommand["run"]>> = {
  registers: (prompt, names) =>
    names === ""
      ? views.showRegisters(prompt, GENERAL)
      : names.split(/\s+/).map((name) => {
          if (!/^\$?\w+$/.test(name)) throw new Mistake(`${name} is not a register's name`);
          return `  ${name} ${print(prompt, prompt.evaluate(name.replace(/^\$?/, "$$")), undefined)}`;
        }),
  "all-registers": (prompt) => views.showRegisters(prompt, ALL),
  breakpoints: ({ points }) => points.list(),
  threads: (prompt) => threads(prompt, ""),
  stack: (prompt) => backtrace(prompt, ""),
};

function info(prompt: Prompt, rest: string): ReturnType<PromptCommand["run"]> {
  if (/^proc\s+m(ap(p(ings?)?|s)?)?$/.test(rest)) return views.showMaps(prompt);
  const [, word, more] = /^(\S*)\s*(.*)$/s.exec(rest) ?? [];
  const subject = Object.keys(subjects).find((name) => word && name.startsWith(word));
  if (subject === undefined || (more && subject !== "registers"))
    throw notHere(`info ${rest}`.trim(), "what help info lists");
  return subjects[subject](prompt, more);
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
    "An EXPRESSION is C with integers and pointers, as in gdb: *(long *)($sp + 8), (int)counter, &counter.",
  ];
}
