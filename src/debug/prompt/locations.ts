// Where `break` and `watch` are to stop.
import { findSymbols } from "../symbols/find.js";
import { mappingAt } from "../peek.js";
import { parseCount, splitCount } from "./expressions.js";
import { Mistake, notHere } from "./mistake.js";
import { accessNames } from "./points.js";
import type { Prompt } from "./prompt.js";
import { sizeOf } from "./values.js";

/** Linux maps nothing below this, so a smaller decimal number is meant as a source line. */
const LOWEST_ADDRESS = 0x10000;

/** Only what could be a symbol may wait for a library. This is a name without its brackets and its operator. */
const PLAIN_NAME = /^(?![\d$])([^\s!]+!)?(?:[\p{L}\w$.@~]|::)+( const)?$/u;

function couldBeSymbol(text: string): boolean {
  let name = text.replace(
    /\(anonymous namespace\)|\boperator\s*(?:\(\)|(?:new|delete)?\[\]|new|delete|[^\w\s(]+)/g,
    "x",
  );
  for (let last; last !== name;)
    [last, name] = [name, name.replace(/(?<=\S)(<[^<>]*>|\([^()]*\)|\[abi:\w+\])/g, "")];
  return PLAIN_NAME.test(name);
}

function refuseQualifiers(text: string): void {
  if (/(^|\s)if\b/.test(text)) throw notHere("conditions");
  if (/\s(thread|task)\s+\d/.test(text)) throw notHere("stops for one thread");
  if (/^-[a-z]/.test(text)) throw notHere(`option ${text.split(/\s/)[0]}`);
}

export function setBreakpoint(prompt: Prompt, text: string, isTemporary = false): string[] {
  const { points, session } = prompt;
  refuseQualifiers(text);
  if (text.startsWith("*")) return points.breakAt(prompt.address(text.slice(1)), text, isTemporary);
  const name = text.replace(/^'(.*)'$/s, "$1");
  const isSmall = /^\d+$/.test(text) && Number(text) < LOWEST_ADDRESS;
  const isLine = /^[+-]\s*\d*$/.test(text) || (isSmall && !mappingAt(session.cpu.memory, BigInt(text)));
  if (isLine || /(?<!:|\[abi):(?!:)/.test(name))
    throw notHere("source lines or files: break takes a symbol or an address");
  return couldBeSymbol(name) || findSymbols(session.objects, name).length > 0
    ? points.breakAtSymbol(name, isTemporary)
    : points.breakAt(prompt.address(text), text, isTemporary);
}

export function setWatchpoint(
  prompt: Prompt,
  rest: string,
  usual: keyof typeof accessNames = "write",
): string[] {
  const { objects, cpu } = prompt.session;
  const [, access = usual, operands] =
    /^(?:(read|write|access)\s+(?=\D|0x))?(?:-l(?:ocation)?\s+)?(.*)$/s.exec(rest) ?? [];
  refuseQualifiers(operands);
  const [text, count] = splitCount(operands);
  let start: bigint | undefined;
  let length: number;
  if (/^[(&]|[*[]/.test(text) && findSymbols(objects, text).length === 0) {
    const { address, type } = prompt.evaluate(text);
    [start, length] = [address, sizeOf(type)];
  } else [start, length] = [prompt.address(text), findSymbols(objects, text).at(0)?.size ?? 0];
  if (start === undefined)
    throw new Mistake(`${text} does not lie in memory; write watch NAME or watch *(long *)ADDRESS`);
  length = count === undefined ? length || cpu.isa.wordBytes : parseCount(count, "BYTES");
  const accesses = accessNames[access as keyof typeof accessNames];
  return prompt.points.watch({ start, end: start + BigInt(length), accesses }, text);
}
