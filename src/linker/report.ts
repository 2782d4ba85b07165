import { hex, printable } from "../../base/text.js";
import { formatPermissions } from "../../memory/page.js";
import { RomDataspace } from "../../memory/dataspace.js";
import type { LinkerArea } from "./area.js";
import type { LoadedObject } from "./object.js";

/** The linker area as a map: each object's span, and under it the dataspace of each segment. */
export function describeArea(area: LinkerArea, objects: readonly LoadedObject[]): string[] {
  const digits = hex(Math.max(area.end, ...objects.map(({ end }) => end))).length - 2;
  const range = (start: number, size: number): string => `${hex(start, digits)}-${hex(start + size, digits)}`;
  const size = area.size % 2 ** 20 === 0 ? `${area.size / 2 ** 20} MiB` : `${area.size / 2 ** 10} KiB`;

  const lines = [`linker area ${range(area.start, area.size)} (${size})`];
  for (const { name, span, start, end, reservation } of objects.toSorted((a, b) => a.start - b.start)) {
    const note = start < area.start || end > area.end ? " (pinned outside the area)" : "";
    lines.push(`  ${range(start, span.size)} ${printable(name)}${note}`);
    for (const region of reservation?.map.regions ?? []) {
      const kind = region.dataspace instanceof RomDataspace ? "ROM" : "RAM";
      lines.push(
        `    ${range(start + region.start, region.size)} ${formatPermissions(region.permissions)} ${kind}`,
      );
    }
  }
  return lines;
}
