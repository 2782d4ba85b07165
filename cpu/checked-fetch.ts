// Execution that the address space's restrictions forbid. They may change at every trap, which is too often to drop
// the blocks concerned. So, once there are any, each instruction checks that it lies in a range known to be allowed.
import { EXECUTE } from "../memory/page.js";
import type { Watchpoint } from "../memory/watch.js";
import type { InstructionSet } from "./instruction-set.js";
import { and, geU, i32, leU } from "./ir/expressions.js";
import { argument, defineHelper } from "./ir/helper.js";
import type { Slot } from "./ir/types.js";
import { control } from "./layout.js";

const allowedStart: Slot = { name: "allowed start", type: "i64", address: control.fetchStart };
const allowedEnd: Slot = { name: "allowed end", type: "i64", address: control.fetchEnd };
const TOP = 2n ** 64n - 1n;

/** Notes the range around the pc that no restriction on execution touches. */
export function allowAround(state: DataView, restrictions: readonly Watchpoint[], pc: bigint): void {
  let [low, high] = [0n, TOP];
  for (const { start, end, accesses } of restrictions) {
    if (!(accesses & EXECUTE)) continue;
    if (end <= pc) low = end > low ? end : low;
    else high = start < high ? start : high;
  }
  state.setBigUint64(allowedStart.address, low, true);
  state.setBigUint64(allowedEnd.address, high, true);
}

const checkFetch = defineHelper({
  name: "check of a fetch",
  writes: [allowedStart, allowedEnd],
  run({ state, memory }) {
    const pc = state.getBigUint64(argument(0), true);
    memory.check(pc, state.getUint32(argument(1), true), "execute");
    allowAround(state, memory.restrictions, pc);
  },
});

const variants = new WeakMap<InstructionSet, InstructionSet>();

/** The same instructions, each with the check before it. */
export function withCheckedFetch(isa: InstructionSet): InstructionSet {
  const variant: InstructionSet = variants.get(isa) ?? {
    ...isa,
    decode(code) {
      const instruction = isa.decode(code);
      const { mnemonic, length } = instruction;
      return {
        mnemonic,
        length,
        lift(b) {
          const pc = b.address(0);
          const isAllowed = and(geU(pc, b.get(allowedStart)), leU(b.following(), b.get(allowedEnd)));
          b.fastOr(isAllowed, i32(0), checkFetch, pc, i32(length));
          instruction.lift(b);
        },
      };
    },
  };
  variants.set(isa, variant);
  return variant;
}
