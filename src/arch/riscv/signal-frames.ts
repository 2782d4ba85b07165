// `struct rt_sigframe` of arch/riscv: a `siginfo_t`, then a `ucontext_t`.
import type { Cpu } from "../../../cpu/cpu.js";
import { type Fault, Trap } from "../../../cpu/fault.js";
import { A0, f, fcsr, integerSlots, RA, reservation, SP } from "../../../cpu/riscv/registers.js";
import { MemoryFault } from "../../../memory/fault.js";
import { alignUp } from "../../../memory/page.js";
import { SIGNAL_INFO_SIZE, signalCodes, type SignalInfo } from "../../linux/signals/info.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import type { SignalFrames } from "../../linux/abi/signal-frames.js";
import type { RiscvWidth } from "./width.js";

const STACK_ALIGNMENT = 16n;
const FCSR_BITS = 0xff;

const SIGNAL_SET_ROOM = 128;

type ContextField =
  | "stackBase"
  | "stackFlags"
  | "stackSize"
  | "mask"
  | "pc"
  | "integers"
  | "floats"
  | "fcsr"
  | "reserved"
  | "size";

/** Offsets in `ucontext_t`. The pc takes the place of `x0`, and there is room for the Q extension's registers. */
function contextOf(word: number): Record<ContextField, number> {
  const mask = 5 * word;
  const integers = alignUp(mask + SIGNAL_SET_ROOM, Number(STACK_ALIGNMENT));
  const floats = integers + 32 * word;
  return {
    stackBase: 2 * word,
    stackFlags: 3 * word,
    stackSize: 4 * word,
    mask,
    pc: integers,
    integers,
    floats,
    fcsr: floats + 256,
    reserved: floats + 516,
    size: floats + 528,
  };
}

/** From the start of a frame. */
export const savedRegistersAt = ({ wordBytes }: RiscvWidth): number =>
  SIGNAL_INFO_SIZE + contextOf(wordBytes).integers;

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

export function signalFramesOf({ xlen, wordBytes }: RiscvWidth): SignalFrames {
  const x = integerSlots(xlen);
  const context = contextOf(wordBytes);
  const frameSize = SIGNAL_INFO_SIZE + context.size;
  const place = (top: bigint): bigint => BigInt.asUintN(xlen, (top - BigInt(frameSize)) & -STACK_ALIGNMENT);
  const getWord = (view: DataView, at: number): bigint =>
    wordBytes === 8 ? view.getBigUint64(at, true) : BigInt(view.getUint32(at, true));
  const setWord = (view: DataView, at: number, value: bigint): void =>
    wordBytes === 8 ? view.setBigUint64(at, value, true) : view.setUint32(at, Number(value), true);

  return {
    // `li a7, 139` and `ecall`. Unwinders know a signal frame by exactly these bytes.
    trampoline: Uint8Array.of(0x93, 0x08, 0xb0, 0x08, 0x73, 0x00, 0x00, 0x00),
    exception: (cpu, fault) => ({ info: infoFor(cpu, fault) }),
    place,

    enter(cpu, top, call) {
      const address = place(top);
      const frame = new Uint8Array(frameSize);
      const view = new DataView(frame.buffer, SIGNAL_INFO_SIZE);
      frame.set(call.info);
      setWord(view, context.stackBase, call.stack.base);
      view.setInt32(context.stackFlags, Number(call.stack.flags), true);
      setWord(view, context.stackSize, call.stack.size);
      view.setBigUint64(context.mask, call.mask, true);
      setWord(view, context.pc, cpu.pc);
      for (let n = 1; n < x.length; n++) setWord(view, context.integers + n * wordBytes, cpu.get(x[n]));
      f.forEach((slot, n) => view.setBigUint64(context.floats + 8 * n, cpu.get(slot), true));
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
      const frame = cpu.memory.read(cpu.get(x[SP]), frameSize).subarray(SIGNAL_INFO_SIZE);
      const view = new DataView(frame.buffer, frame.byteOffset);
      if (frame.subarray(context.reserved).some(Boolean))
        throw new Trap("protection", "a reserved word of the signal frame is not zero");
      for (let n = 1; n < x.length; n++) cpu.set(x[n], getWord(view, context.integers + n * wordBytes));
      f.forEach((slot, n) => cpu.set(slot, view.getBigUint64(context.floats + 8 * n, true)));
      cpu.set(fcsr, view.getUint32(context.fcsr, true) & FCSR_BITS);
      cpu.set(reservation, 0);
      cpu.pc = getWord(view, context.pc) & ~1n;
      return {
        mask: view.getBigUint64(context.mask, true),
        stack: {
          base: getWord(view, context.stackBase),
          flags: BigInt(view.getInt32(context.stackFlags, true)),
          size: getWord(view, context.stackSize),
        },
      };
    },
  };
}
