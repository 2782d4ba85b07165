// The text of `/proc/PID/maps`.
import { RamDataspace } from "../../../memory/dataspace.js";
import { formatPermissions } from "../../../memory/page.js";
import type { Mapping } from "../../../memory/region-map.js";
import { type ByteString, fromText } from "../basics/byte-string.js";

interface Row {
  readonly start: number;
  end: number;
  readonly access: string;
  /** Undefined where no file is behind it. */
  readonly offset: number | undefined;
  readonly name: string;
}

function rowOf({ start, size, permissions, dataspace, offset, name }: Mapping): Row {
  const ram = dataspace instanceof RamDataspace ? dataspace : undefined;
  return {
    start,
    end: start + size,
    access: formatPermissions(permissions) + (ram?.shared ? "s" : "p"),
    offset: ram === undefined ? offset : ram.initial && ram.initial.offset + offset,
    name,
  };
}

/** As on Linux, parts of a file are one row only if they are neighbours in the file too. */
function continues(last: Row, next: Row): boolean {
  const offset = last.offset === undefined ? undefined : last.offset + last.end - last.start;
  return (
    last.end === next.start &&
    last.access === next.access &&
    last.name === next.name &&
    offset === next.offset
  );
}

/** `inodeOf` numbers the files by their names. Without it, each has inode 0. */
export function mapsText(
  mappings: readonly Mapping[],
  wordBytes: number,
  inodeOf?: (name: string) => number,
): ByteString {
  const rows: Row[] = [];
  for (const next of mappings.map(rowOf)) {
    const last = rows.at(-1);
    if (last && continues(last, next)) last.end = next.end;
    else rows.push(next);
  }
  // Linux leaves room for two addresses and an offset of a whole word each.
  const nameColumn = 25 + 6 * wordBytes;
  const digits = (value: number): string => value.toString(16).padStart(8, "0");
  const lines = rows.map(({ start, end, access, offset, name }) => {
    const inode = offset !== undefined && inodeOf ? inodeOf(name) : 0;
    const line = `${digits(start)}-${digits(end)} ${access} ${digits(offset ?? 0)} 00:00 ${inode} `;
    return `${name === "" ? line : line.padEnd(nameColumn) + fromText(name).replaceAll("\n", "\\012")}\n`;
  });
  return lines.join("");
}
