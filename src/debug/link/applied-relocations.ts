// Each relocation, in the order in which it was applied.
import { hex, printable } from "../../../base/text.js";
import type { AppliedRelocation } from "../../linker/observer.js";

const KIND_WIDTH = "R_RISCV_TLS_DTPMOD64".length;

export function* relocationRecords(relocations: readonly AppliedRelocation[]): Generator<object> {
  for (const { object, place, kind, symbol, version, definer, value } of relocations) {
    yield {
      object: object.name,
      place: hex(place),
      kind,
      symbol: symbol ?? null,
      version: version ?? null,
      definer: definer?.name ?? null,
      value: hex(value),
    };
  }
}

/** A line stands on its own, for grep. Symbols stay mangled, so that each field is one word. */
export function* describeRelocations(relocations: readonly AppliedRelocation[]): Generator<string> {
  for (const { object, place, kind, symbol, version, definer, value } of relocations) {
    const suffix = version === undefined ? "" : `@${version}`;
    const target =
      symbol === undefined ? "" : `  ${symbol}${suffix} ${definer ? `in ${definer.name}` : "undefined"}`;
    yield `${printable(object.name)}  ${hex(place)}  ${kind.padEnd(KIND_WIDTH)}  ${hex(value, 16)}${printable(target)}`;
  }
}
