// `struct rt_sigframe` of arch/x86: the return address, a `ucontext_t` and a `siginfo_t`, below an FXSAVE image.
import type { Cpu } from "../../../cpu/cpu.js";
import { Trap } from "../../../cpu/fault.js";
import { gpr, rax, rdi, rdx, rsi, rsp, selectors } from "../../../cpu/x86/slots.js";
import { FXSAVE_SIZE, initialFxImage, restoreFxImage, saveFxImage } from "../../../cpu/x86/x87/image.js";
import { SIGNAL_INFO_SIZE } from "../../linux/signals/info.js";
import type { SignalFrames } from "../../linux/abi/signal-frames.js";
import { x86Exception } from "../x86/exceptions.js";
import {
  interruptionOf,
  placeImage,
  restoreFlags,
  STACK_ALIGNMENT,
  startHandler,
} from "../x86/signal-context.js";
import { WORD_BYTES } from "./sizes.js";

const FXRSTOR_ALIGNMENT = 16n;
const UC_SIGCONTEXT_SS = 2;
const UC_STRICT_RESTORE_SS = 4;

/** Offsets in `ucontext_t`. */
// prettier-ignore
const context = {
  flags: 0, stackBase: 16, stackFlags: 24, stackSize: 32,
  registers: 40, rip: 168, rflags: 176, cs: 184, ss: 190, errorCode: 192, vector: 200, oldMask: 208, cr2: 216,
  image: 224, mask: 296, size: 304,
} as const;
const INFO_OFFSET = WORD_BYTES + context.size;
const FRAME_SIZE = INFO_OFFSET + SIGNAL_INFO_SIZE;

const registerOrder = "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp".split(" ");
const savedRegisters = gpr.map((slot) => ({
  slot,
  at: context.registers + WORD_BYTES * registerOrder.indexOf(slot.name),
}));
const [, cs, ss] = selectors;

/** Aligned as after a `call`. */
const place = (top: bigint): bigint =>
  BigInt.asUintN(64, ((placeImage(top) - BigInt(FRAME_SIZE)) & -STACK_ALIGNMENT) - BigInt(WORD_BYTES));

function restoreImage(cpu: Cpu, address: bigint): void {
  if (address % FXRSTOR_ALIGNMENT) throw new Trap("protection", "the saved x87 state is not aligned");
  restoreFxImage(cpu.state, address === 0n ? initialFxImage() : cpu.memory.read(address, FXSAVE_SIZE));
}

export const x86_64Frames: SignalFrames = {
  takesRestorer: true,
  exception: x86Exception,
  place,

  enter(cpu, top, call) {
    const { flags, vector, errorCode, cr2 } = interruptionOf(cpu, call.exception);
    const address = place(top);
    const image = BigInt.asUintN(64, placeImage(top));
    const frame = new Uint8Array(FRAME_SIZE);
    const view = new DataView(frame.buffer, WORD_BYTES);
    const put = (at: number, value: bigint | number): void => view.setBigUint64(at, BigInt(value), true);
    new DataView(frame.buffer).setBigUint64(0, call.returnAddress, true);
    put(context.flags, UC_SIGCONTEXT_SS | UC_STRICT_RESTORE_SS);
    put(context.stackBase, call.stack.base);
    view.setInt32(context.stackFlags, Number(call.stack.flags), true);
    put(context.stackSize, call.stack.size);
    for (const { slot, at } of savedRegisters) put(at, cpu.get(slot));
    put(context.rip, cpu.pc);
    put(context.rflags, flags);
    view.setUint16(context.cs, Number(cpu.get(cs)), true);
    view.setUint16(context.ss, Number(cpu.get(ss)), true);
    put(context.errorCode, errorCode);
    put(context.vector, vector);
    put(context.oldMask, call.mask);
    put(context.cr2, cr2);
    put(context.image, image);
    put(context.mask, call.mask);
    frame.set(call.info, INFO_OFFSET);
    cpu.memory.write(image, saveFxImage(cpu.state));
    cpu.memory.write(address, frame);

    cpu.set(rsp, address);
    cpu.set(rdi, call.signal);
    cpu.set(rsi, address + BigInt(INFO_OFFSET));
    cpu.set(rdx, address + BigInt(WORD_BYTES));
    // The count of vector arguments, for a handler that was declared without a prototype.
    cpu.set(rax, 0);
    startHandler(cpu, call.handler);
  },

  leave(cpu) {
    // The handler's `ret` has taken the return address.
    const bytes = cpu.memory.read(cpu.get(rsp), context.size);
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    const get = (at: number): bigint => view.getBigUint64(at, true);
    restoreImage(cpu, get(context.image));
    for (const { slot, at } of savedRegisters) cpu.set(slot, get(at));
    restoreFlags(cpu, view.getUint32(context.rflags, true));
    cpu.pc = get(context.rip);
    return {
      mask: get(context.mask),
      stack: {
        base: get(context.stackBase),
        flags: BigInt(view.getInt32(context.stackFlags, true)),
        size: get(context.stackSize),
      },
    };
  },
};
