// Lazy binding. An unbound jump slot points back into the PLT, which jumps through the reserved words at
// `DT_PLTGOT` to the trampoline in ld.lib.so. That traps to the host with the object's id and the slot's index.

import { DT } from "../../elf/constants.js";
import type { LinkerAbi, RelocationKind } from "../abi.js";
import type { LoadedObject } from "../object.js";
import type { Relocator } from "./relocate.js";

export function asksForImmediateBinding({ dynamic }: LoadedObject): boolean {
  return dynamic.hasFlag("BIND_NOW") || dynamic.hasFlag1("NOW");
}

/** glibc fails an assertion on any other. */
export function checkPltFormat({ dynamic, file }: LoadedObject, { relocationFormat }: LinkerAbi): void {
  if (dynamic.has("JMPREL") && dynamic.require("PLTREL") !== DT[relocationFormat])
    throw file.damaged("DT_PLTREL", `is not DT_${relocationFormat}`);
}

/** Leaves each jump slot to be bound at its first call, and counts them. Whatever else `DT_JMPREL` holds is applied now. */
export function deferJumpSlots(relocator: Relocator, trampoline: number): number {
  const { object, places, linker } = relocator;
  const { wordBytes, pltGot } = linker.abi;
  const list = object.dynamic.pltRelocations;
  if (list.count === 0) return 0;

  const got = object.dynamic.require("PLTGOT");
  places.check(got, (Math.max(pltGot.trampoline, pltGot.object) + 1) * wordBytes, "DT_PLTGOT");
  places.store(got + pltGot.trampoline * wordBytes, wordBytes, trampoline, 0);
  places.store(got + pltGot.object * wordBytes, wordBytes, object.id, 0);

  let deferred = 0;
  for (let index = 0; index < list.count; index++) {
    const place = list.place(index);
    if (!isJumpSlot(relocator.kindOf(list, index))) relocator.apply(list, index);
    else {
      places.rebase(place, wordBytes);
      deferred++;
    }
  }
  return deferred;
}

/** Binds one slot, and returns the address that the call goes on to. */
export function bindJumpSlot(relocator: Relocator, index: number): number {
  const { object, places, linker } = relocator;
  const list = object.dynamic.pltRelocations;
  if (index >= list.count || !isJumpSlot(relocator.kindOf(list, index))) {
    throw object.file.damaged("the PLT", `asks for entry ${index} of DT_JMPREL, which is no jump slot`);
  }
  relocator.apply(list, index);
  return places.load(list.place(index), linker.abi.wordBytes);
}

export function isJumpSlot(kind: RelocationKind): boolean {
  return kind.value === "symbol" && kind.lazy === true;
}
