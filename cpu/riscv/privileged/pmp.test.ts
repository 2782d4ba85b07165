import { ALL_ACCESS } from "../../../memory/page.js";
import type { Slot } from "../../ir/types.js";
import { restrictionsOf, writeAddress, writeConfig } from "./pmp.js";
import { stateSize } from "./state.js";

describe.each([32, 64] as const)("on RV%i", (xlen) => {
  // Any restriction on execution makes all code check its fetches.
  test.each([
    ["a power of two", 0x1f],
    ["the top of a range", 0x0f],
  ])("an entry that allows everything as %s leaves no restriction", (_, config) => {
    const state = new DataView(new ArrayBuffer(stateSize));
    const cpu = {
      state,
      get: ({ address }: Slot) => state.getBigUint64(address, true),
      set: ({ address }: Slot, value: bigint) => state.setBigUint64(address, value, true),
    };
    expect(restrictionsOf(cpu, xlen, ALL_ACCESS)).toHaveLength(1);
    writeAddress(cpu, xlen, 0, -1n);
    writeConfig(cpu, 0, config);
    expect(restrictionsOf(cpu, xlen, ALL_ACCESS)).toEqual([]);
  });
});
