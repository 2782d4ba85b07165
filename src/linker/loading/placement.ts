import { concerning, ElfhostError } from "../../../base/errors.js";
import { hex, printable } from "../../../base/text.js";
import { ET } from "../../elf/constants.js";
import type { LoadedObject } from "../object.js";
import type { LinkerSettings } from "../settings.js";
import type { LinkerArea, Reservation } from "./area.js";
import { attachSegments, checkBias } from "./segments.js";

type Bases = LinkerSettings["bases"];

/** The load bias that an object has to have, if any: zero for a fixed-address program, or the user's. */
export function requiredBias(object: LoadedObject, bases: Bases): number | undefined {
  const { file } = object;
  const bias = object.userNames.map((name) => bases?.get(name)).find((base) => base !== undefined);
  if (file.type === ET.EXEC) {
    if (!bias) return 0;
    throw new ElfhostError("USAGE", `cannot load ${file.label} at base ${hex(bias)}: it has a fixed address`);
  }
  if (bias !== undefined) checkBias(file, object.span, bias, object.abi.addressLimit);
  return bias;
}

/** A misspelt name would otherwise pin nothing, silently. */
export function checkBasesAreUsed(objects: readonly LoadedObject[], bases: Bases): void {
  for (const name of bases?.keys() ?? []) {
    if (objects.some((object) => object.userNames.includes(name))) continue;
    const error = new ElfhostError("USAGE", `a base is given for ${printable(name)}, which is not loaded`, [
      ["loaded", objects.map((object) => printable(object.name)).join(", ")],
    ]);
    throw concerning("bases", error);
  }
}

/** Loads objects into the area: first those that have no choice, then the rest upwards from `from`. */
export function place(objects: readonly LoadedObject[], area: LinkerArea, bases: Bases, from?: number): void {
  const movable: LoadedObject[] = [];
  for (const object of objects) {
    const { file, span } = object;
    const bias = requiredBias(object, bases);
    if (bias === undefined) movable.push(object);
    else if (file.type === ET.EXEC && span.size > area.size) throw area.full(file.path, span.size);
    else attach(object, area.reserveAt(file.path, bias + span.start, span.size));
  }
  for (const object of movable) attach(object, area.reserve(object.file.path, object.span, from));
}

function attach(object: LoadedObject, reservation: Reservation): void {
  object.reservation = reservation;
  object.bias = reservation.start - object.span.start;
  attachSegments(object.file, reservation.map, -object.span.start);
}
