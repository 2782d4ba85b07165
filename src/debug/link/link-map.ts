// The map that `elfhost link` prints: the linker area, and each object's segments and relocations.
import { hex, printable } from "../../../base/text.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { formatPermissions } from "../../../memory/page.js";
import type { Linker } from "../../linker/linker.js";
import type { MissingError } from "../../linker/missing.js";
import type { LoadedObject } from "../../linker/object.js";
import { formatAreaSize } from "../../linker/loading/report.js";
import { permissionsOf } from "../../linker/loading/segments.js";
import { countRelocations, describeCounts } from "./relocation-counts.js";
import { counted } from "../text.js";
import type {
  HexRange,
  LinkMap,
  MappedObject,
  MappedSegment,
  MissingName,
  RelocationCounts,
} from "./types.js";

export function linkMapOf(
  linker: Linker,
  images?: ReadonlyMap<LoadedObject, { readonly fileName: string }>,
  counts?: ReadonlyMap<LoadedObject, RelocationCounts>,
): LinkMap {
  const { area, abi, program } = linker;
  return {
    machine: program.file.machineName,
    area: rangeOf(area.start, area.end),
    objects: linker.objects.map((object) => ({
      name: object.name,
      path: object.file.path,
      base: hex(object.bias),
      ...rangeOf(object.start, object.end),
      needs: object.needs.map(({ name }) => name),
      segments: segmentsOf(object, linker),
      tls: tlsOf(object),
      relocations: counts?.get(object) ?? countRelocations(object.dynamic, abi.relocations),
      ...(images && { dump: images.get(object)?.fileName }),
    })),
  };
}

export function missingNameOf({ missing }: MissingError): MissingName {
  const neededBy = missing.neededBy.name;
  if (missing.kind === "symbol") return { ...missing, neededBy, version: missing.version ?? null };
  if (missing.kind === "version") return { ...missing, neededBy, library: missing.library.name };
  return { ...missing, neededBy };
}

function rangeOf(start: number, end: number): HexRange {
  return { start: hex(start), end: hex(end) };
}

function segmentsOf({ file, bias }: LoadedObject, { memory }: Linker): MappedSegment[] {
  return file.loads
    .filter(({ memorySize }) => memorySize > 0)
    .map((load) => {
      const start = bias + load.address;
      const [mapping] = memory.regions.mappings(start, 1);
      return {
        ...rangeOf(start, start + load.memorySize),
        permissions: formatPermissions(permissionsOf(load)),
        dataspace: mapping?.dataspace instanceof RomDataspace ? "ROM" : "RAM",
      };
    });
}

function tlsOf({ tls }: LoadedObject): MappedObject["tls"] {
  return tls ? { module: tls.id, offset: tls.offset ?? null, size: tls.segment.memorySize } : null;
}

/** The objects in the order of their addresses. */
export function* describeLinkMap({ area, objects }: LinkMap): Generator<string> {
  const digits = Math.max(area.end.length, ...objects.map(({ end }) => end.length)) - "0x".length;
  const range = ({ start, end }: HexRange): string =>
    `${hex(Number(start), digits)}-${hex(Number(end), digits)}`;
  yield `linker area ${range(area)} (${formatAreaSize(Number(area.end) - Number(area.start))})`;

  for (const object of objects.toSorted((a, b) => Number(a.start) - Number(b.start))) {
    const { name, path, segments, tls, relocations } = object;
    const isOutside = Number(object.start) < Number(area.start) || Number(object.end) > Number(area.end);
    yield `  ${range(object)} ${printable(`${name} (${path})`)}${isOutside ? ", outside the area" : ""}`;
    for (const segment of segments) yield `    ${range(segment)} ${segment.permissions} ${segment.dataspace}`;
    if (tls) {
      const offset = tls.offset === null ? "" : ` at ${tls.offset} from the thread pointer`;
      yield `    TLS module ${tls.module}, ${tls.size} bytes${offset}`;
    }
    yield* describeCounts(relocations, "    ");
  }
  const total = objects.reduce((sum, { relocations }) => sum + relocations.total, 0);
  yield `${counted(objects.length, "object")}, ${counted(total, "relocation")}`;
}
