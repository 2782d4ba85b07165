// A backtrace as text and as data, with recursion folded.
import { hex, printable } from "../../../base/text.js";
import { formatPlace, type Locator, type SymbolicAddress, placeOf } from "../symbols/addresses.js";
import type { StackFrame } from "./backtrace.js";
import { type Paint, plain } from "../colour.js";
import { COLUMNS, shortened } from "../text.js";

const LONGEST_CYCLE = 8;
/** Fewer turns of a cycle than this are shown in full. */
const FEWEST_TURNS = 4;
/** Of a stack that is still too long after folding. */
const INNERMOST = 40;
const OUTERMOST = 10;

export const TRAPPED = " (a trap came here)";

/** `cycle` is the number of frames above that the omitted ones repeat, if they do. */
type Entry = { readonly depth: number } & (
  { readonly frame: StackFrame } | { readonly omitted: number; readonly cycle?: number }
);

function fold(frames: readonly StackFrame[]): Entry[] {
  const entries: Entry[] = [];
  for (let depth = 0; depth < frames.length;) {
    if (entries.length >= INNERMOST && frames.length - depth > 2 * OUTERMOST) {
      entries.push({ depth, omitted: frames.length - OUTERMOST - depth });
      depth = frames.length - OUTERMOST;
    }
    entries.push({ depth, frame: frames[depth++] });
    for (let cycle = 1; cycle <= Math.min(LONGEST_CYCLE, depth); cycle++) {
      let end = depth;
      while (end < frames.length && frames[end].pc === frames[end - cycle].pc) end++;
      const turns = Math.floor((end - depth) / cycle);
      if (turns + 1 < FEWEST_TURNS) continue;
      entries.push({ depth, omitted: turns * cycle, cycle });
      depth += turns * cycle;
      break;
    }
  }
  return entries;
}

export function placeAsData(address: bigint, place: SymbolicAddress | undefined): object {
  const { object, symbol, offset, source } = place ?? {};
  return {
    address: hex(address),
    object,
    symbol,
    offset: offset === undefined ? undefined : hex(offset),
    ...source,
  };
}

const placeOfFrame = (program: Locator, { pc, isReturn }: StackFrame): SymbolicAddress | undefined =>
  placeOf(program, pc, { isReturn, withSource: true });

export function backtraceAsData(program: Locator, frames: readonly StackFrame[]): object[] {
  return fold(frames).map((entry) => {
    if (!("frame" in entry)) return entry;
    const { depth, frame } = entry;
    const marks = {
      signal: frame.isSignal || undefined,
      trapped: frame.isTrapped || undefined,
      guess: frame.isGuess || undefined,
    };
    return { depth, ...placeAsData(frame.pc, placeOfFrame(program, frame)), ...marks };
  });
}

/** A line for each frame. A long name loses its end, so that the offset and the line still show. */
export function formatBacktrace(
  program: Locator,
  frames: readonly StackFrame[],
  paint: Paint = plain,
): string[] {
  const lines = fold(frames).map((entry) => {
    if (!("frame" in entry)) {
      const { omitted, cycle } = entry;
      const what = cycle
        ? `the ${cycle > 1 ? `${cycle} frames` : "frame"} above, ${omitted / cycle} more times`
        : `${omitted} more frames`;
      return paint("faint", `  …   ${what}`);
    }
    const { depth, frame } = entry;
    const start = `  ${(frame.isGuess ? "?" : `#${depth}`).padEnd(3)} ${hex(frame.pc)}`;
    const place = placeOfFrame(program, frame);
    if (frame.isSignal) return `${start} (a signal handler was called)`;
    if (place === undefined) return start;
    const { source } = place;
    const line = source
      ? ` at ${shortened(printable(source.file.replace(/^.*\//s, "")), 32)}:${source.line}`
      : "";
    const offset = `+${hex(place.offset)}`;
    const note = frame.isTrapped ? TRAPPED : "";
    // The deadlock report indents these lines further.
    const room = COLUMNS - 2 - `${start} ${offset}${line}${note}`.length;
    const name = shortened(formatPlace(place).slice(0, -offset.length), room);
    return `${start} ${paint("symbol", name + offset)}${paint("source", line)}${note}`;
  });
  if (frames.at(-1)?.isGuess)
    lines.push(
      paint("faint", "  (? was found by searching the stack, and may be left from an earlier call)"),
    );
  return lines;
}
