// The instructions that manage the FPU. They leave the pointers to the last instruction alone, and those whose name
// starts with "fn" do not wait.

import { and, i32, not, or, select } from "../../ir/expressions.js";
import { addressArgument, argument, defineHelper, type HelperContext } from "../../ir/helper.js";
import type { Slot } from "../../ir/types.js";
import { define, type X86Definition, type X86Semantics } from "../definition.js";
import { REX } from "../fields.js";
import {
  mxcsr,
  x87Control,
  x87DataPointer,
  x87InstructionPointer,
  x87Opcode,
  x87Status,
  xmm,
} from "../slots.js";
import {
  FXSAVE_SIZE,
  FXSAVE_USED,
  imageSize,
  initializeX87,
  maskExceptions,
  restoreEnvironment,
  restoreFxImage,
  saveEnvironment,
  saveFxImage,
} from "./image.js";
import { stackSlots, waitForX87, waiting } from "./row.js";
import { CONTROL_FIXED, CONTROL_WRITABLE, EXCEPTIONS, PENDING, STACK_FAULT } from "./words.js";

const x87Slots: readonly Slot[] = [
  ...stackSlots,
  x87Control,
  x87Opcode,
  x87InstructionPointer,
  x87DataPointer,
];

const loadControl: X86Semantics = ({ b }, source) => {
  const control = or(and(source.read(), CONTROL_WRITABLE), CONTROL_FIXED);
  const status = b.get(x87Status);
  b.set(x87Control, control);
  b.set(
    x87Status,
    select(and(and(status, not(control)), EXCEPTIONS), or(status, PENDING), and(status, ~PENDING)),
  );
};

const clearExceptions: X86Semantics = ({ b }) =>
  b.set(x87Status, and(b.get(x87Status), ~(EXCEPTIONS | STACK_FAULT | PENDING)));

function initialize(): X86Semantics {
  const helper = defineHelper({ name: "fninit", writes: x87Slots, run: ({ state }) => initializeX87(state) });
  return ({ b }) => b.callHelper(helper);
}

/** A helper's second argument says which form of the image is meant. */
const variant = ({ state }: HelperContext): number => state.getInt32(argument(1), true);

function environment(name: string, direction: "save" | "restore", withStack: boolean): X86Semantics {
  const helper = defineHelper({
    name,
    writes: x87Slots,
    run(context) {
      const { state, memory } = context;
      const address = addressArgument(state);
      const layout = { fieldSize: variant(context), withStack };
      if (direction === "restore")
        return restoreEnvironment(state, layout, memory.read(address, imageSize(layout)));
      memory.write(address, saveEnvironment(state, layout));
      (withStack ? initializeX87 : maskExceptions)(state);
    },
  });
  return ({ b, size }, { address }) => b.callHelper(helper, address, i32(Math.min(size, 4)));
}

function fxsave(context: HelperContext): void {
  const { state, memory } = context;
  const address = addressArgument(state);
  const used = state.getUint32(argument(2), true);
  memory.check(address, FXSAVE_SIZE, "write");
  memory.write(address, saveFxImage(state, variant(context) !== 0).subarray(0, used));
}

function fxrstor(context: HelperContext): void {
  const { state, memory } = context;
  restoreFxImage(state, memory.read(addressArgument(state), FXSAVE_SIZE), variant(context) !== 0);
}

function fxImage(name: string, run: (context: HelperContext) => void, writes: readonly Slot[]): X86Semantics {
  const helper = defineHelper({ name, writes, run });
  return (c, { address }) => {
    c.requireAligned(address);
    // 32-bit mode has eight XMM registers, and leaves the room of the others alone.
    const used = FXSAVE_USED - (c.b.wordBytes === 4 ? 8 * 16 : 0);
    c.b.callHelper(helper, address, i32(c.instruction.rex & REX.W), i32(used));
  };
}

export const controlInstructions = (): X86Definition[] => [
  define("wait", "9B", "", ({ b }) => waitForX87(b)),
  define("fldcw", "D9 /5", "Mw", waiting(loadControl)),
  define("fnstcw", "D9 /7", "Mw", ({ b }, target) => target.write(b.get(x87Control))),
  define("fnstsw", "DD /7", "Mw", ({ b }, target) => target.write(b.get(x87Status))),
  define("fnstsw", "DF /E0", "Aw", ({ b }, target) => target.write(b.get(x87Status))),
  define("fnclex", "DB /E2", "", clearExceptions),
  define("fninit", "DB /E3", "", initialize()),
  define("fldenv", "D9 /4", "M", waiting(environment("fldenv", "restore", false))),
  define("fnstenv", "D9 /6", "M", environment("fnstenv", "save", false)),
  define("frstor", "DD /4", "M", waiting(environment("frstor", "restore", true))),
  define("fnsave", "DD /6", "M", environment("fnsave", "save", true)),
  define("fxsave/fxsave64", "NP 0F AE /0", "M", fxImage("fxsave", fxsave, [])),
  define("fxrstor/fxrstor64", "NP 0F AE /1", "M", fxImage("fxrstor", fxrstor, [...x87Slots, ...xmm, mxcsr])),
  // These meant something to the 8087 or the 80287 alone.
  define("fneni", "DB /E0", "", () => {}),
  define("fndisi", "DB /E1", "", () => {}),
  define("fnsetpm", "DB /E4", "", () => {}),
];
