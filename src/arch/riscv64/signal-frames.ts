// `struct rt_sigframe` of arch/riscv: a `siginfo_t`, then a `ucontext_t`.
import type { Cpu } from "../../../cpu/cpu.js";
import { type Fault, Trap } from "../../../cpu/fault.js";
import { A0, f, fcsr, RA, reservation, SP, x } from "../../../cpu/riscv/registers.js";
import { MemoryFault } from "../../../memory/fault.js";
import { SIGNAL_INFO_SIZE, signalCodes, type SignalInfo } from "../../linux/signals/info.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import type { SignalFrames } from "../../linux/abi/signal-frames.js";
import { WORD_BYTES } from "./sizes.js";

const STACK_ALIGNMENT = 16n;
const FCSR_BITS = 0xff;

/** Offsets in `ucontext_t`. The pc takes the place of `x0`, and there is room for the Q extension's registers. */
// prettier-ignore
const context = {
  stackBase: 16, stackFlags: 24, stackSize: 32, mask: 40,
  pc: 176, integers: 176, floats: 432, fcsr: 688, reserved: 948, size: 960,
} as const;
const FRAME_SIZE = SIGNAL_INFO_SIZE + context.size;

const savedRegisters = [
  ...x.map((slot, n) => ({ slot, at: context.integers + n * WORD_BYTES })).slice(1),
  ...f.map((slot, n) => ({ slot, at: context.floats + n * WORD_BYTES })),
];

function infoFor(cpu: Cpu, fault: Fault): SignalInfo {
  const { SIGSEGV, SIGTRAP, SIGBUS, SIGILL } = signalNumbers;
  const { SEGV_ACCERR, SEGV_MAPERR, TRAP_BRKPT, BUS_ADRALN, ILL_ILLOPC } = signalCodes;
  if (fault instanceof MemoryFault && fault.pastEnd)
    return { signal: SIGBUS, code: signalCodes.BUS_ADRERR, address: fault.address };
  if (fault instanceof MemoryFault)
    return { signal: SIGSEGV, code: fault.mapped ? SEGV_ACCERR : SEGV_MAPERR, address: fault.address };
  if (fault.kind === "breakpoint") return { signal: SIGTRAP, code: TRAP_BRKPT, address: cpu.pc };
  if (fault.kind === "misaligned") return { signal: SIGBUS, code: BUS_ADRALN, address: cpu.pc };
  return { signal: SIGILL, code: ILL_ILLOPC, address: cpu.pc };
}

const place = (top: bigint): bigint => BigInt.asUintN(64, (top - BigInt(FRAME_SIZE)) & -STACK_ALIGNMENT);

export const riscv64Frames: SignalFrames = {
  // `li a7, 139` and `ecall`. Unwinders know a signal frame by exactly these bytes.
  trampoline: Uint8Array.of(0x93, 0x08, 0xb0, 0x08, 0x73, 0x00, 0x00, 0x00),
  exception: (cpu, fault) => ({ info: infoFor(cpu, fault) }),
  place,

  enter(cpu, top, call) {
    const address = place(top);
    const frame = new Uint8Array(FRAME_SIZE);
    const view = new DataView(frame.buffer, SIGNAL_INFO_SIZE);
    frame.set(call.info);
    view.setBigUint64(context.stackBase, call.stack.base, true);
    view.setInt32(context.stackFlags, Number(call.stack.flags), true);
    view.setBigUint64(context.stackSize, call.stack.size, true);
    view.setBigUint64(context.mask, call.mask, true);
    view.setBigUint64(context.pc, cpu.pc, true);
    for (const { slot, at } of savedRegisters) view.setBigUint64(at, cpu.get(slot), true);
    view.setUint32(context.fcsr, Number(cpu.get(fcsr)), true);
    cpu.memory.write(address, frame);

    cpu.set(x[RA], call.returnAddress);
    cpu.set(x[SP], address);
    cpu.set(x[A0], call.signal);
    cpu.set(x[A0 + 1], address);
    cpu.set(x[A0 + 2], address + BigInt(SIGNAL_INFO_SIZE));
    cpu.set(reservation, 0);
    cpu.pc = call.handler & ~1n;
  },

  leave(cpu) {
    const frame = cpu.memory.read(cpu.get(x[SP]), FRAME_SIZE).subarray(SIGNAL_INFO_SIZE);
    const view = new DataView(frame.buffer, frame.byteOffset);
    if (frame.subarray(context.reserved).some(Boolean))
      throw new Trap("protection", "a reserved word of the signal frame is not zero");
    for (const { slot, at } of savedRegisters) cpu.set(slot, view.getBigUint64(at, true));
    cpu.set(fcsr, view.getUint32(context.fcsr, true) & FCSR_BITS);
    cpu.set(reservation, 0);
    cpu.pc = view.getBigUint64(context.pc, true) & ~1n;
    return {
      mask: view.getBigUint64(context.mask, true),
      stack: {
        base: view.getBigUint64(context.stackBase, true),
        flags: BigInt(view.getInt32(context.stackFlags, true)),
        size: view.getBigUint64(context.stackSize, true),
      },
    };
  },
};
