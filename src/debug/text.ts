// The two forms of a report: columns and JSON. Both come as lines, so that a long one can be streamed.
import { printable } from "../../base/text.js";

/** Of a report's lines. */
export const COLUMNS = 100;
/** A longer cell does not widen its column, or one long name would cost as much in every row. */
const WIDEST = 256;

/** Pads cells into columns. Numbers go to the right. */
export function columns(rows: readonly (readonly (string | number)[])[], indent = "  "): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach(
      (cell, index) => (widths[index] = Math.max(widths[index] ?? 0, Math.min(String(cell).length, WIDEST))),
    );
  }
  const pad = (cell: string | number, index: number): string =>
    typeof cell === "number" ? String(cell).padStart(widths[index]) : cell.padEnd(widths[index]);
  return rows.map((row) => (indent + row.map(pad).join("  ")).trimEnd());
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** JSON leaves DEL, the C1 controls and the direction marks as they are, and a terminal would obey them. */
export function stringify(value: unknown, indent?: number): string {
  return JSON.stringify(value, undefined, indent).replace(/[^\n -~]/gu, (character) =>
    printable(character) === character
      ? character
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** An object as JSON. A field that is a generator becomes an array with an item to a line, and is never held whole. */
export function* jsonLines(report: object): Generator<string> {
  const fields = Object.entries(report).filter(([, value]) => value !== undefined);
  yield "{";
  for (const [index, [name, value]] of fields.entries()) {
    const comma = index < fields.length - 1 ? "," : "";
    if (typeof value?.next !== "function") {
      yield `  "${name}": ${stringify(value, 2).replaceAll("\n", "\n  ")}${comma}`;
      continue;
    }
    yield `  "${name}": [`;
    let previous: string | undefined;
    for (const item of value) {
      if (previous !== undefined) yield `${previous},`;
      previous = `    ${stringify(item)}`;
    }
    if (previous !== undefined) yield previous;
    yield `  ]${comma}`;
  }
  yield "}";
}

/** At most `width` characters. */
export function shortened(text: string, width: number): string {
  return text.length <= width ? text : `${text.slice(0, width - 1).replace(/\p{Cs}$/u, "")}…`;
}
