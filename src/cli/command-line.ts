import fs from "node:fs";
import { createRequire } from "node:module";
import type { Argv, Options } from "yargs";
import { ElfhostError, phrasesOf } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import { exists, typedPath } from "../node/paths.js";
import { printResult } from "./output.js";
import { withFlags } from "./vocabulary.js";

export interface Option {
  readonly describe: string;
  /** What help calls its value. An option without one is a switch. */
  readonly value?: string;
  readonly alias?: string;
  /** It is accepted, but help leaves it out. */
  readonly isHidden?: boolean;
}

/** For options that mean nothing to a command. They stay accepted, as scripts share flags between commands. */
export function hiding<Name extends string>(
  options: Readonly<Record<Name, Option>>,
  ...names: NoInfer<Name>[]
): Record<string, Option> {
  const hidden = names.map((name) => [name, { ...options[name], isHidden: true }]);
  return { ...options, ...Object.fromEntries(hidden) };
}

export interface Command {
  readonly name: string;
  readonly operands: string;
  readonly describe: string;
  readonly options: Readonly<Record<string, Option>>;
  /** Returns the exit status. */
  execute(invocation: Invocation): Promise<number>;
}

export interface Invocation {
  readonly command: Command;
  /** As yargs gives them: a string, an array if the option was repeated, or a boolean. */
  readonly options: Readonly<Record<string, unknown>>;
  /** The ELF file and all that follows it. */
  readonly operands: readonly string[];
}

const HELP_COLUMNS = 100;

export function usageError(message: string, hint?: string): ElfhostError {
  return new ElfhostError("USAGE", printable(message), hint === undefined ? [] : [["hint", hint]]);
}

/** Wrong usage that has no better hint is sent to the help of the command that was typed. */
export function withHelpHint(error: unknown, command: Command | undefined): unknown {
  if (!(error instanceof ElfhostError) || error.code !== "USAGE" || error.details.length > 0) return error;
  return usageError(
    withFlags(phrasesOf(error).message),
    `see elfhost ${command ? `${command.name} ` : ""}--help`,
  );
}

/** The ELF file, for a command that has no guest to give more words to. */
export function onlyOperand({ command, operands }: Invocation): string {
  if (operands.length === 0) throw usageError("no ELF file given");
  if (operands.length === 1) return operands[0];
  const hint = operands[1].startsWith("-") ? "options go before the ELF file" : undefined;
  throw usageError(`${command.name} takes one ELF file, but ${operands[1]} follows it`, hint);
}

/** Cuts the words at the ELF file. Each option comes out as one word, so yargs cannot mistake a value. */
function splitAtOperands(words: readonly string[], command: Command | undefined): [string[], string[]] {
  const options: string[] = [];
  const rest = [...words];
  while (rest.length > 0 && /^-./.test(rest[0])) {
    const word = rest.shift() as string;
    if (word === "--") break;
    const [, flag, attached] = /^(--[^=]*|-.)=?(.*)$/s.exec(word) as string[];
    const known = Object.entries({ ...command?.options, ...generalOptions }).find(
      ([name, { alias }]) => flag === `--${name}` || (alias !== undefined && flag === `-${alias}`),
    );
    if (known === undefined) throw usageError(`unknown option ${flag}`);
    const [name, option] = known;
    const value = word !== flag ? attached : option.value && rest.shift();
    if (option.value && value === undefined) throw usageError(`${flag} needs a value: ${option.value}`);
    if (!option.value && value !== undefined) throw usageError(`${flag} takes no value`);
    options.push(option.value ? `--${name}=${value}` : `--${name}`);
  }
  return [options, rest];
}

const generalOptions: Record<string, Option> = {
  help: { alias: "h", describe: "show this help" },
  version: { describe: "show the version" },
};

export function parserFor(command: Command | undefined, commands: readonly Command[]): Argv {
  // The CommonJS build is one file, and loads faster than the ES modules.
  const yargs = createRequire(import.meta.url)("yargs/yargs") as (words: string[]) => Argv;
  const parser = yargs([])
    .scriptName("elfhost")
    .locale("en")
    .help(false)
    .version(false)
    .wrap(HELP_COLUMNS)
    .parserConfiguration({
      "boolean-negation": false,
      "camel-case-expansion": false,
      "parse-numbers": false,
    });
  for (const [name, { describe, value, alias, isHidden }] of Object.entries({
    ...command?.options,
    ...generalOptions,
  })) {
    const option: Options = { alias, hidden: isHidden, type: value ? "string" : "boolean" };
    parser.option(name, { ...option, describe: value ? `${value}: ${describe}` : describe });
  }
  if (command) return parser.usage(`$0 ${command.name} [options] ${command.operands}\n\n${command.describe}`);
  for (const { name, describe } of commands) parser.command(name, describe);
  return parser.usage("$0 COMMAND [options] ELF [ARG…]");
}

/** Undefined if the line asked for help or the version, which have then been printed. */
export async function parseCommandLine(
  words: readonly string[],
  commands: readonly Command[],
): Promise<Invocation | undefined> {
  const command = commands.find(({ name }) => name === words[0]);
  const [optionWords, operands] = splitAtOperands(words.slice(command ? 1 : 0), command);
  if (optionWords.includes("--help")) {
    const help = await parserFor(command, commands).getHelp();
    printResult([help.replace(/\s*\[(string|boolean)\]$/gm, "")]);
    return undefined;
  }
  if (optionWords.includes("--version")) {
    // The path is from this module's place in dist/.
    const manifest = new URL("../../../package.json", import.meta.url);
    printResult([JSON.parse(fs.readFileSync(manifest, "utf8")).version]);
    return undefined;
  }
  if (command === undefined) throw noSuchCommand(operands.at(0));
  return { command, options: readOptions(optionWords), operands };
}

/** What yargs makes of words that have been checked, as a test holds it to. Loading it takes as long as Node's start. */
function readOptions(words: readonly string[]): Invocation["options"] {
  const options: Record<string, true | string | string[]> = {};
  for (const word of words) {
    const [, name, value] = /^--([^=]*)(?:=(.*))?$/s.exec(word) as string[];
    const earlier = options[name] as string | string[] | undefined;
    if (value === undefined) options[name] = true;
    else options[name] = earlier === undefined ? value : [earlier, value].flat();
  }
  return options;
}

function noSuchCommand(name: string | undefined): ElfhostError {
  if (name === undefined) return usageError("no command given");
  const hint = exists(typedPath(name)) ? `try elfhost run ${printable(name)}` : undefined;
  return usageError(`unknown command ${name}`, hint);
}
