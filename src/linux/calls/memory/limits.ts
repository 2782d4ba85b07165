// How many mappings a process may have, and how large they may be.
import { RamDataspace } from "../../../../memory/dataspace.js";
import { WRITE } from "../../../../memory/page.js";
import type { Mapping } from "../../../../memory/region-map.js";
import { MAX_MAPPINGS } from "../../address-space/mappings.js";
import { fail } from "../../basics/errno.js";
import { RUN_LIMITS, RLIMIT_AS, RLIMIT_DATA } from "../../basics/limits.js";
import type { LinuxProcess } from "../../process/process.js";

/** Linux maps only as much of it as has been used, so it counts against no limit here. */
const isStack = ({ name }: Mapping): boolean => name === "[stack]";

export function isData({ permissions, dataspace }: Mapping): boolean {
  return (permissions & WRITE) !== 0 && !(dataspace instanceof RamDataspace && dataspace.shared);
}

function sizeOf(mappings: readonly Mapping[]): number {
  return mappings.reduce((sum, mapping) => sum + (isStack(mapping) ? 0 : mapping.size), 0);
}

export function isRunFull({ kernel }: LinuxProcess): boolean {
  return kernel.total(({ mappings }) => mappings.count) >= RUN_LIMITS.mappings;
}

const isFull = (process: LinuxProcess): boolean =>
  process.mappings.count >= MAX_MAPPINGS || isRunFull(process);

export function checkRoomToMap(process: LinuxProcess): void {
  if (isFull(process)) fail("ENOMEM");
}

export function checkRoomToSplit(process: LinuxProcess, start: number, size: number): void {
  if (isFull(process) && process.mappings.splits(start, size)) fail("ENOMEM");
}

/** Whether `RLIMIT_AS` and `RLIMIT_DATA` allow `size` more bytes. They replace what is at `at`, if that is given. */
export function mayGrow({ limits, cpu }: LinuxProcess, size: number, asData: boolean, at?: number): boolean {
  const [space, data] = [limits[RLIMIT_AS].soft, asData ? limits[RLIMIT_DATA].soft : Infinity];
  if (space === Infinity && data === Infinity) return true;
  const { regions } = cpu.memory;
  const all = regions.mappings();
  const more = size - (at === undefined ? 0 : sizeOf(regions.mappings(at, size)));
  return sizeOf(all) + more <= space && sizeOf(all.filter(isData)) + more <= data;
}
