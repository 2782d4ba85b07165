// The report on a run's end: for a crash, why and where it happened.
import { ElfhostError } from "../../../base/errors.js";
import { inApiWords, type Phrase } from "../../../base/phrase.js";
import { hex, printable } from "../../../base/text.js";
import { type Fault, Trap } from "../../../cpu/fault.js";
import type { TrapCause } from "../../../cpu/hart.js";
import { MemoryFault } from "../../../memory/fault.js";
import type { Exit, FatalTrap } from "../../linux/process/exit.js";
import type { DebuggedProgram } from "../architecture.js";
import { describeCode, describePointer, describeRegion, formatPlace, placeOf } from "../symbols/addresses.js";
import { type StackFrame, Unwinder } from "./backtrace.js";
import { type Cause, causeOf } from "./cause.js";
import { type Paint, plain, type Style } from "../colour.js";
import { disassembleAt, type Disassembled, type Disassembler } from "../disassemble.js";
import { hintFor } from "./hints.js";
import { peek } from "../peek.js";
import { ALL, flagsAsData, formatRegisters, GENERAL, readRegisters, registersAsData } from "../registers.js";
import { backtraceAsData, formatBacktrace, placeAsData } from "./stack-report.js";
import { COLUMNS, shortened, stringify } from "../text.js";
import { describeFatalTrap, describeTrap, describeTrapRegisters, trapAsData } from "./traps.js";

export interface ReportOptions {
  /** For a host that has no disassembler. */
  readonly withoutCode?: boolean;
  readonly status: number;
  /** Show every register, however the run ended. */
  readonly registers?: boolean;
  readonly json?: boolean;
  readonly paint?: Paint;
  /** Gives a hint in the front end's words. By default they are the API's. */
  readonly word?: (text: Phrase) => string;
}

/** Firmware's fatal trap need not come from a fault. */
interface Failure {
  readonly fault?: Fault;
  readonly trap?: FatalTrap;
}

interface Explanation extends Failure {
  readonly cause?: Cause;
  readonly hint?: string;
}

/** What is known beyond the registers. */
interface Findings extends Explanation {
  readonly signal?: string;
  readonly frames?: readonly StackFrame[];
  readonly code?: readonly Disassembled[];
}

const LABEL_WIDTH = "  region: ".length;
const INSTRUCTIONS_BEFORE = 4;
const INSTRUCTIONS_AFTER = 2;
/** In bytes: how far back decoding starts, at a function's start if that is so near, and otherwise. */
const FROM_SYMBOL = 0x1000;
const FROM_ANYWHERE = 64;
/** Those for which Linux dumps core. */
const CRASH_SIGNAL = /^SIG(ABRT|BUS|FPE|ILL|QUIT|SEGV|SYS|TRAP|XCPU|XFSZ)$/;

/** Long text, such as a C++ name, goes on in its own column. */
function field(label: string, text: string, paint: Paint, style?: Style): string[] {
  const width = COLUMNS - LABEL_WIDTH;
  const pieces =
    text.match(new RegExp(`.{1,${width}}$|.{${width / 2},${width}}(?= )|.{${width}}`, "gu")) ?? [];
  return pieces.map(
    (piece, index) =>
      (index === 0 ? `  ${label}:` : "").padEnd(LABEL_WIDTH) +
      (style ? paint(style, piece.trim()) : piece.trim()),
  );
}

/** The pc and every register. */
function registerReport(program: DebuggedProgram, paint: Paint): string[] {
  return [
    ...field("pc", describeCode(program, program.cpu.pc), paint, "symbol"),
    ...formatRegisters(program, ALL),
  ];
}

/** For a valid instruction that the CPU lacks, the message names it and its extension. */
async function withName({ cpu, architecture }: DebuggedProgram, fault: Fault, cause: Cause): Promise<Cause> {
  if (!(fault instanceof Trap) || fault.undecoded === undefined) return cause;
  const { nameUnsupported } = await architecture.loadDebugSupport();
  return { ...cause, message: (await nameUnsupported?.(fault.undecoded, cpu.pc)) ?? cause.message };
}

async function explain(
  program: DebuggedProgram,
  { fault, trap }: Failure,
  { withoutCode, word = inApiWords }: Pick<ReportOptions, "withoutCode" | "word">,
): Promise<Explanation> {
  if (fault === undefined) return { trap };
  const found = causeOf(program.cpu, fault, trap?.cause.reason);
  const cause = withoutCode ? found : await withName(program, fault, found);
  const hint = hintFor(program, fault, cause);
  return { fault, trap, cause, hint: hint && word(hint) };
}

/** Why an instruction faulted, and where. */
export async function faultReport(
  program: DebuggedProgram,
  failure: Failure,
  word: ReportOptions["word"],
): Promise<string[]> {
  return formatExplanation(program, await explain(program, failure, { word }), plain);
}

function formatExplanation(
  program: DebuggedProgram,
  { fault, cause, trap, hint }: Explanation,
  paint: Paint,
): string[] {
  return [
    ...(cause ? field("cause", cause.message, paint, "strong") : []),
    ...(fault instanceof MemoryFault ? field("region", describeRegion(program, fault.address), paint) : []),
    ...(trap ? formatTrap(trap, paint) : []),
    ...(hint ? field("hint", hint, paint) : []),
  ];
}

function formatTrap(trap: FatalTrap, paint: Paint): string[] {
  const { cause, next } = trap;
  const values = (of: TrapCause): string[] => field("csrs", describeTrapRegisters(of), paint);
  const again = next
    ? [
        ...field("then", `${describeTrap(next)} at ${next.where}: ${next.fault?.message}`, paint),
        ...values(next),
      ]
    : [];
  return [...field("trap", describeFatalTrap(trap), paint, "strong"), ...values(cause), ...again];
}

/** Instructions cannot be decoded backwards, so this looks for an earlier start that leads to the pc. */
function codeAround(program: DebuggedProgram, disassembler: Disassembler): Disassembled[] {
  const { memory, pc } = program.cpu;
  const decode = (start: bigint, goesOn: (address: bigint, count: number) => boolean): Disassembled[] => {
    const found: Disassembled[] = [];
    for (
      let at = start, next;
      goesOn(at, found.length) && (next = disassembleAt(disassembler, memory, at));
    ) {
      found.push(next);
      if (next.flow === "invalid") break;
      at += BigInt(next.length);
    }
    return found;
  };
  const rest = decode(pc, (_, count) => count <= INSTRUCTIONS_AFTER);
  const offset = program.locate(pc)?.symbol?.offset ?? Infinity;
  if (rest.length === 0 || offset === 0) return rest;
  const distances = Array.from({ length: FROM_ANYWHERE }, (_, index) => FROM_ANYWHERE - index);
  for (const distance of offset <= FROM_SYMBOL ? [offset, ...distances] : distances) {
    const before = decode(pc - BigInt(distance), (at) => at < pc);
    const last = before.at(-1);
    if (last && last.flow !== "invalid" && last.address + BigInt(last.length) === pc)
      return [...before.slice(-INSTRUCTIONS_BEFORE), ...rest];
  }
  return rest;
}

function bytesOf({ cpu }: DebuggedProgram, { address, length }: Disassembled): string {
  return Array.from(peek(cpu.memory, address, length), (byte) => hex(byte, 2).slice(2)).join("");
}

function formatCode(program: DebuggedProgram, code: readonly Disassembled[], paint: Paint): string[] {
  const width = Math.max(...code.map(({ length }) => 2 * length));
  return code.map((instruction) => {
    const { address, text, target } = instruction;
    const isHere = address === program.cpu.pc;
    const place = target === undefined ? undefined : placeOf(program, target);
    const start = `  ${isHere ? "=>" : "  "}  ${hex(address)}  ${bytesOf(program, instruction).padEnd(width)}`;
    const line = shortened(`${start}  ${text}${place ? `  <${formatPlace(place)}>` : ""}`, COLUMNS);
    return isHere ? paint("strong", line) : line;
  });
}

function asText(program: DebuggedProgram, findings: Findings, options: ReportOptions): string[] {
  const { fault, trap, frames, code } = findings;
  const { paint = plain, registers } = options;
  if (frames === undefined) return registers ? registerReport(program, paint) : [];
  const { pc } = program.cpu;
  const source = placeOf(program, pc, { withSource: true })?.source;
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? [paint("strong", `${title}:`), ...lines] : [];
  const annotate = (value: bigint): string | undefined => describePointer(program, value);
  return [
    ...formatExplanation(program, findings, paint),
    ...field("pc", describeCode(program, pc), paint, "symbol"),
    ...(source ? field("source", `${printable(source.file)}:${source.line}`, paint, "source") : []),
    ...section("backtrace", formatBacktrace(program, frames, paint)),
    ...section("code", formatCode(program, code ?? [], paint)),
    ...section(
      "registers",
      fault || trap || registers ? formatRegisters(program, registers ? ALL : GENERAL, { annotate }) : [],
    ),
  ];
}

function asData(
  program: DebuggedProgram,
  { signal, fault, cause, trap, hint, frames, code }: Findings,
  options: ReportOptions,
): object {
  const { status, registers } = options;
  const { pc } = program.cpu;
  const groups = registers ? ALL : GENERAL;
  const pointers = readRegisters(program, ["general"]).map(({ name, value }) => [
    name,
    describePointer(program, value),
  ]);
  return {
    event: frames ? "crash" : "exit",
    status,
    signal,
    cause,
    hint,
    trap: trap && {
      ...trapAsData(trap.cause),
      outcome: trap.outcome,
      next: trap.next && trapAsData(trap.next),
    },
    ...(fault instanceof MemoryFault && {
      access: fault.access,
      address: hex(fault.address),
      region: describeRegion(program, fault.address),
    }),
    pc: placeAsData(pc, placeOf(program, pc, { withSource: true })),
    backtrace: frames && backtraceAsData(program, frames),
    code: code?.map((it) => ({ address: hex(it.address), bytes: bytesOf(program, it), text: it.text })),
    registers: registersAsData(program, groups),
    flags: flagsAsData(program, groups),
    pointers: Object.fromEntries(pointers),
  };
}

/** The lines to print, headline included. `exit` is undefined if an error, which has its own, ended the run. */
export async function endReport(
  program: DebuggedProgram,
  exit: Exit | undefined,
  options: ReportOptions,
): Promise<string[]> {
  const { paint = plain, status, json } = options;
  const signal = exit?.kind === "signal" ? exit.signal : undefined;
  const end = signal ? `was killed by ${paint("error", signal)}` : `ended with status ${status}`;
  const headline = exit && !json ? [`elfhost: the guest ${end}`] : [];
  try {
    return [...headline, ...(await details(program, exit, options))];
  } catch (error) {
    // The report reads files and touches memory, which can fail. The run has its status all the same.
    if (!(error instanceof ElfhostError)) throw error;
    const incomplete = error.message;
    if (json) return [stringify({ event: signal ? "crash" : "exit", status, signal, incomplete })];
    return [...headline, `  no report: ${incomplete}`];
  }
}

async function details(
  program: DebuggedProgram,
  exit: Exit | undefined,
  options: ReportOptions,
): Promise<string[]> {
  const { cpu } = program;
  const { signal, fault, trap } = exit?.kind === "signal" ? exit : {};
  const isCrash = fault !== undefined || CRASH_SIGNAL.test(signal ?? "");
  const { withoutCode } = options;
  const support = await program.architecture.loadDebugSupport();
  const findings: Findings = {
    signal,
    ...(await explain(program, { fault, trap }, options)),
    frames: isCrash ? new Unwinder(cpu, program.objects, support.frames, trap).backtrace() : undefined,
    code: (fault ?? trap) && !withoutCode ? codeAround(program, await support.loadDisassembler()) : undefined,
  };
  return options.json ? [stringify(asData(program, findings, options))] : asText(program, findings, options);
}
