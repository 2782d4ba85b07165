// Each relocation, in the order in which it was applied.
import { hex, printable } from "../../../base/text.js";
import type { AppliedRelocation } from "../../linker/observer.js";
import type { RelocationRecord } from "./types.js";

const KIND_WIDTH = "R_RISCV_TLS_DTPMOD64".length;

export function* relocationRecords(relocations: readonly AppliedRelocation[]): Generator<RelocationRecord> {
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
export function* describeRelocations(
  records: Iterable<RelocationRecord>,
  wordBytes: number,
): Generator<string> {
  for (const { object, place, kind, symbol, version, definer, value } of records) {
    const suffix = version === null ? "" : `@${version}`;
    const target =
      symbol === null ? "" : `  ${symbol}${suffix} ${definer === null ? "undefined" : `in ${definer}`}`;
    const padded = `0x${value.slice("0x".length).padStart(2 * wordBytes, "0")}`;
    yield `${printable(object)}  ${place}  ${kind.padEnd(KIND_WIDTH)}  ${padded}${printable(target)}`;
  }
}
