// The map that `elfhost link` prints: the linker area, and each object's segments and relocations.
import { hex, printable } from "../../../base/text.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { formatPermissions } from "../../../memory/page.js";
import type { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import { formatAreaSize } from "../../linker/loading/report.js";
import { permissionsOf } from "../../linker/loading/segments.js";
import { countRelocations, describeCounts, type RelocationCounts } from "./relocation-counts.js";
import { counted } from "../text.js";

/** The JSON form, which docs/link.md describes. */
export interface LinkMap {
  readonly machine: string;
  readonly area: Range;
  /** In lookup order. */
  readonly objects: readonly MappedObject[];
}

interface Range {
  readonly start: string;
  readonly end: string;
}

interface MappedObject extends Range {
  readonly name: string;
  readonly path: string;
  readonly base: string;
  readonly needs: readonly string[];
  readonly segments: readonly MappedSegment[];
  /** `offset` is from the thread pointer, in bytes. */
  readonly tls: { readonly module: number; readonly offset: number | null; readonly size: number } | null;
  readonly relocations: RelocationCounts;
  /** The file that `--dump` has written. */
  readonly dump?: string;
}

interface MappedSegment extends Range {
  readonly permissions: string;
  readonly dataspace: "ROM" | "RAM";
}

export function linkMapOf(
  linker: Linker,
  dumps?: ReadonlyMap<LoadedObject, string>,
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
      dump: dumps?.get(object),
    })),
  };
}

function rangeOf(start: number, end: number): Range {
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
  const range = ({ start, end }: Range): string =>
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
