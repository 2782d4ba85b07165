// The two frames of arch/x86: `struct rt_sigframe` for a handler with `SA_SIGINFO`, and `struct sigframe` for any other.
import type { Cpu } from "../../../../cpu/cpu.js";
import { gpr32, RAX, RCX, RDX, RSP } from "../../../../cpu/x86/slots.js";
import type { HandlerCall, SavedState, SignalFrames } from "../../../linux/abi/signal-frames.js";
import { fixedStructure } from "../../../linux/basics/structure.js";
import type { StackDescription } from "../../../linux/signals/alternate-stack.js";
import { SIGNAL_INFO_SIZE } from "../../../linux/signals/info.js";
import { x86Exception } from "../../x86/exceptions.js";
import { STACK_ALIGNMENT, startHandler } from "../../x86/signal-context.js";
import { WORD_BYTES } from "../sizes.js";
import {
  CONTEXT_SIZE,
  FPU_STATE_SIZE,
  placeFpuState,
  restoreContext,
  saveContext,
} from "./signal-context.js";

/** `mov $173, %eax` and `int $0x80`. Unwinders know a signal frame by exactly these bytes. */
const RT_SIGRETURN = Uint8Array.of(0xb8, 173, 0, 0, 0, 0xcd, 0x80, 0);
/** `pop %eax`, which drops the signal's number, and then the same with 119. */
const SIGRETURN = Uint8Array.of(0x58, 0xb8, 119, 0, 0, 0, 0xcd, 0x80);

/** Both frames begin as a call of the handler would. */
const plainHead = fixedStructure({ returnAddress: "u32", signal: "i32" });
const fullHead = fixedStructure({ returnAddress: "u32", signal: "i32", info: "u32", context: "u32" });
/** `ucontext_t` up to its registers. The mask follows them. */
const userContext = fixedStructure<keyof StackDescription>({
  flagsAndLink: 8,
  base: "u32",
  flags: "i32",
  size: "u32",
});
const [MASK_SIZE, UPPER_MASK_SIZE] = [8, 4];

/** Offsets. Each frame ends in the code that a handler once returned to, which old debuggers look for. */
const plain = {
  registers: plainHead.size,
  // The FPU's state was once here.
  upperMask: plainHead.size + CONTEXT_SIZE + FPU_STATE_SIZE,
  size: plainHead.size + CONTEXT_SIZE + FPU_STATE_SIZE + UPPER_MASK_SIZE + SIGRETURN.length,
};
const USER_CONTEXT_OFFSET = fullHead.size + SIGNAL_INFO_SIZE;
const full = {
  info: fullHead.size,
  context: USER_CONTEXT_OFFSET,
  registers: USER_CONTEXT_OFFSET + userContext.size,
  mask: USER_CONTEXT_OFFSET + userContext.size + CONTEXT_SIZE,
  size: USER_CONTEXT_OFFSET + userContext.size + CONTEXT_SIZE + MASK_SIZE + RT_SIGRETURN.length,
};

/** Aligned as after a `call`. */
function place(top: bigint, isPlain: boolean): bigint {
  const word = BigInt(WORD_BYTES);
  const start = placeFpuState(top) - BigInt((isPlain ? plain : full).size);
  return BigInt.asUintN(32, ((start + word) & -STACK_ALIGNMENT) - word);
}

function plainFrame({ returnAddress, signal, mask }: HandlerCall, registers: Uint8Array): Uint8Array {
  const frame = new Uint8Array(plain.size);
  frame.set(plainHead.encode({ returnAddress, signal }));
  frame.set(registers, plain.registers);
  new DataView(frame.buffer).setUint32(plain.upperMask, Number(mask >> 32n), true);
  frame.set(SIGRETURN, plain.size - SIGRETURN.length);
  return frame;
}

function fullFrame(call: HandlerCall, registers: Uint8Array, address: number): Uint8Array {
  const { returnAddress, signal } = call;
  const frame = new Uint8Array(full.size);
  frame.set(
    fullHead.encode({ returnAddress, signal, info: address + full.info, context: address + full.context }),
  );
  frame.set(call.info, full.info);
  frame.set(userContext.encode(call.stack), full.context);
  frame.set(registers, full.registers);
  new DataView(frame.buffer).setBigUint64(full.mask, call.mask, true);
  frame.set(RT_SIGRETURN, full.size - RT_SIGRETURN.length);
  return frame;
}

/** The handler's `ret` has taken the return address, and the trampoline's `pop` the signal's number. */
function leavePlain(cpu: Cpu): SavedState {
  const frame = Number(cpu.get(gpr32[RSP])) - plainHead.size;
  const upperMask = cpu.memory.readUint(frame + plain.upperMask, UPPER_MASK_SIZE);
  const { lowerMask } = restoreContext(cpu, frame + plain.registers);
  return { mask: (upperMask << 32n) | lowerMask };
}

function leaveFull(cpu: Cpu): SavedState {
  const frame = Number(cpu.get(gpr32[RSP])) - WORD_BYTES;
  const stack = userContext.decode(cpu.memory.read(frame + full.context, userContext.size));
  const mask = cpu.memory.readUint(frame + full.mask, MASK_SIZE);
  restoreContext(cpu, frame + full.registers);
  return { mask, stack };
}

export const signalFrames: SignalFrames = {
  takesRestorer: true,
  trampoline: RT_SIGRETURN,
  plainTrampoline: SIGRETURN,
  exception: x86Exception,
  place,

  enter(cpu, top, call) {
    const { isPlain } = call;
    const address = Number(place(top, isPlain));
    const registers = saveContext(cpu, top, call);
    cpu.memory.write(address, isPlain ? plainFrame(call, registers) : fullFrame(call, registers, address));

    cpu.set(gpr32[RSP], address);
    // The arguments again, for a handler that was compiled with -mregparm=3.
    cpu.set(gpr32[RAX], call.signal);
    cpu.set(gpr32[RDX], isPlain ? 0 : address + full.info);
    cpu.set(gpr32[RCX], isPlain ? 0 : address + full.context);
    startHandler(cpu, call.handler);
  },

  leave: (cpu, isPlain) => (isPlain ? leavePlain(cpu) : leaveFull(cpu)),
};
