// What the commands that only look have to show.
import { hex, printable } from "../../../base/text.js";
import { locateIn } from "../../parent/locate.js";
import { describePointer, describeRegion, formatPlace, placeOf, regionsOf } from "../symbols/addresses.js";
import { Unwinder } from "../reports/backtrace.js";
import { TRAPPED } from "../reports/stack-report.js";
import { disassembleAt } from "../disassemble.js";
import { describeGap, deviceIn, peek } from "../peek.js";
import { formatRegisters, type Groups } from "../registers.js";
import { COLUMNS, shortened } from "../text.js";
import { Mistake } from "./mistake.js";
import type { Prompt } from "./prompt.js";

const BYTES_PER_LINE = 16;
const CURRENT = "=>";

const pcOf = ({ thread }: Prompt): bigint => thread.withRegisters((cpu) => cpu.pc);

function withSource(prompt: Prompt, address: bigint, isReturn = false): string {
  const place = placeOf(prompt, address, { isReturn, withSource: true });
  if (place === undefined) return hex(address);
  const { paint } = prompt.console;
  const { source } = place;
  const line = source ? ` at ${paint("source", `${printable(source.file)}:${source.line}`)}` : "";
  return `${hex(address)} ${paint("symbol", formatPlace(place))}${line}`;
}

export function unmapped({ session }: Prompt, address: bigint): string {
  const { memory } = session.cpu;
  const region = deviceIn(memory, address)
    ? ""
    : describeRegion(session.program, address).replace(/^none(; )?/, "");
  return `${describeGap(memory, address)}${region && `, ${region}`}`;
}

/** Where the thread is, and its next instruction. */
export async function showPlace(prompt: Prompt): Promise<string[]> {
  const pc = pcOf(prompt);
  const isMapped = peek(prompt.session.cpu.memory, pc, 1).length > 0;
  return isMapped ? showCode(prompt, pc, 1) : [prompt.describe(pc)];
}

export async function showCode(prompt: Prompt, start: bigint, count: number): Promise<string[]> {
  const { cpu, objects, support } = prompt.session;
  const { paint } = prompt.console;
  const disassembler = await support.loadDisassembler();
  const pc = pcOf(prompt);
  const lines: string[] = [];
  for (let at = start; count > 0; count--) {
    const instruction = disassembleAt(disassembler, cpu.memory, at);
    if (instruction === undefined && at === start) throw new Mistake(unmapped(prompt, at));
    if (instruction === undefined) return [...lines, unmapped(prompt, at)];
    if (at === start || locateIn(objects, at)?.symbol?.offset === 0) lines.push(withSource(prompt, at));
    const { text, target, length } = instruction;
    const line = `${at === pc ? CURRENT : "  "} ${hex(at)}  ${text}`;
    const place = target === undefined ? undefined : placeOf(prompt, target);
    const name = place && formatPlace(place);
    const note = name ? `  ${paint("symbol", shortened(name, Math.max(COLUMNS - line.length - 2, 16)))}` : "";
    lines.push((at === pc ? paint("strong", line) : line) + note);
    at += BigInt(length);
  }
  return lines;
}

export function showRegisters(prompt: Prompt, groups: Groups): string[] {
  const { session, thread, console, previous } = prompt;
  const style = {
    paint: console.paint,
    previous: previous.get(thread),
    annotate: (value: bigint) => describePointer({ locate: prompt.locate, cpu: session.cpu }, value),
  };
  const registers = thread.withRegisters(() => formatRegisters(session.program, groups, style));
  return [`  pc ${withSource(prompt, pcOf(prompt))}`, ...registers];
}

export function showMemory(prompt: Prompt, start: bigint, length: number): string[] {
  const bytes = peek(prompt.session.cpu.memory, start, length);
  if (bytes.length === 0) throw new Mistake(unmapped(prompt, start));
  const lines: string[] = [];
  for (let first = 0; first < bytes.length; first += BYTES_PER_LINE) {
    const row = [...bytes.subarray(first, first + BYTES_PER_LINE)];
    const digits = row.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    const text = String.fromCharCode(...row).replace(/[^ -~]/g, ".");
    lines.push(`  ${hex(start + BigInt(first))}  ${digits.padEnd(3 * BYTES_PER_LINE)} ${text}`);
  }
  return bytes.length < length ? [...lines, unmapped(prompt, start + BigInt(bytes.length))] : lines;
}

export function showValue(prompt: Prompt, value: bigint): string {
  const bits = 8 * prompt.session.cpu.isa.wordBytes;
  const signed = value >> BigInt(bits) ? value : BigInt.asIntN(bits, value);
  return `${prompt.describe(value)} (${signed})`;
}

export function showBacktrace(prompt: Prompt, count: number): string[] {
  const { thread, session } = prompt;
  const frames = thread.withRegisters((cpu) =>
    new Unwinder(cpu, session.objects, session.support.frames, prompt.fatalTrap).backtrace(count + 1),
  );
  return frames.map(({ pc, isReturn, isSignal, isTrapped, isGuess }, index) => {
    if (index === count) return "  … backtrace COUNT shows more";
    const note = isGuess
      ? " (a guess)"
      : isSignal
        ? " (a signal handler returns here)"
        : isTrapped
          ? TRAPPED
          : "";
    return `  ${`#${index}`.padEnd(3)} ${withSource(prompt, pc, isReturn)}${note}`;
  });
}

export function showMaps({ session }: Prompt): string[] {
  const mappings = regionsOf(session.cpu.memory);
  const digits = Math.max(...mappings.map(({ start, size }) => (start + size).toString(16).length));
  return mappings.map(({ start, size, access, name }) =>
    `  ${hex(start, digits)}-${hex(start + size, digits)} ${access} ${printable(name)}`.trimEnd(),
  );
}

export function showThreads(prompt: Prompt): string[] {
  return prompt.session.threads.map((thread) => {
    const place = prompt.describe(thread.withRegisters((cpu) => cpu.pc));
    const state = thread.waitsIn ? `, waits in ${thread.waitsIn}` : "";
    return `${thread === prompt.thread ? CURRENT : "  "} ${thread.id} ${printable(thread.name)}  ${place}${state}`;
  });
}
