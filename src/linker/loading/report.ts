// What a verbose link says of where objects lie.
import { hex, printable } from "../../../base/text.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { formatPermissions } from "../../../memory/page.js";
import type { LoadedObject } from "../object.js";
import type { LinkerArea } from "./area.js";

/** The linker area as a map, in address order. */
export function describeArea(area: LinkerArea, objects: readonly LoadedObject[]): string[] {
  const digits = hex(Math.max(area.end, ...objects.map(({ end }) => end))).length - 2;
  const lines = [`linker area ${range(area.start, area.size, digits)} (${formatAreaSize(area.size)})`];
  for (const object of objects.toSorted((a, b) => a.start - b.start)) {
    const isOutside = object.start < area.start || object.end > area.end;
    lines.push(...describeObject(object, digits, isOutside ? " (pinned outside the area)" : ""));
  }
  return lines;
}

/** An object's span, and under it the dataspace of each segment. */
export function describeObject(
  { name, span, start, reservation }: LoadedObject,
  digits = 0,
  note = "",
): string[] {
  const segments = (reservation?.map.regions ?? []).map((region) => {
    const kind = region.dataspace instanceof RomDataspace ? "ROM" : "RAM";
    return `    ${range(start + region.start, region.size, digits)} ${formatPermissions(region.permissions)} ${kind}`;
  });
  return [`  ${range(start, span.size, digits)} ${printable(name)}${note}`, ...segments];
}

export function formatAreaSize(bytes: number): string {
  return bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20} MiB` : `${bytes / 2 ** 10} KiB`;
}

function range(start: number, size: number, digits: number): string {
  return `${hex(start, digits)}-${hex(start + size, digits)}`;
}
