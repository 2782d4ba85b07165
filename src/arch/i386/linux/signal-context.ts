// `struct sigcontext`, which holds the registers in both signal frames, and the FPU's state that it points to.
import type { Cpu } from "../../../../cpu/cpu.js";
import { Trap } from "../../../../cpu/fault.js";
import { setSelector } from "../../../../cpu/x86/segments.js";
import { gpr32, RSP, selectors } from "../../../../cpu/x86/slots.js";
import {
  FXSAVE_SIZE,
  imageSize,
  initialFxImage,
  restoreEnvironment,
  restoreFxImage,
  saveEnvironment,
  saveFxImage,
} from "../../../../cpu/x86/x87/image.js";
import type { HandlerCall } from "../../../linux/abi/signal-frames.js";
import { fixedStructure } from "../../../linux/basics/structure.js";
import { interruptionOf, placeImage, restoreFlags } from "../../x86/signal-context.js";

/** The registers go by the names of their slots. */
// prettier-ignore
const context = fixedStructure<string>({
  gs: "u16", gsPad: 2, fs: "u16", fsPad: 2, es: "u16", esPad: 2, ds: "u16", dsPad: 2,
  edi: "u32", esi: "u32", ebp: "u32", esp: "u32", ebx: "u32", edx: "u32", ecx: "u32", eax: "u32",
  vector: "u32", errorCode: "u32", eip: "u32", cs: "u16", flags: "u32", espAtSignal: "u32", ss: "u16",
  fpuState: "u32", lowerMask: "u32", cr2: "u32",
});
export const CONTEXT_SIZE = context.size;
const USER_PRIVILEGE = 3n;

/** `struct _fpstate` is an FNSAVE image, the status word again, a zero that says that more follows, and an FXSAVE image. */
const FNSAVE = { fieldSize: 4, withStack: true };
const [STATUS_OFFSET, STATUS_SIZE] = [4, 2];
const FNSAVE_SIZE = imageSize(FNSAVE);
const FXSAVE_OFFSET = FNSAVE_SIZE + 2 * STATUS_SIZE;
export const FPU_STATE_SIZE = FXSAVE_OFFSET + FXSAVE_SIZE;

export const placeFpuState = (top: bigint): bigint => placeImage(top) - BigInt(FXSAVE_OFFSET);

function saveFpu({ state }: Cpu): Uint8Array {
  const bytes = new Uint8Array(FPU_STATE_SIZE);
  bytes.set(saveEnvironment(state, FNSAVE));
  bytes.copyWithin(FNSAVE_SIZE, STATUS_OFFSET, STATUS_OFFSET + STATUS_SIZE);
  bytes.set(saveFxImage(state, false), FXSAVE_OFFSET);
  return bytes;
}

/** Where the two images differ, Linux believes the older, as that is the one that programs change. */
function restoreFpu({ state, memory }: Cpu, address: bigint): void {
  if (address === 0n) return restoreFxImage(state, initialFxImage());
  const bytes = memory.read(address, FPU_STATE_SIZE);
  restoreFxImage(state, bytes.subarray(FXSAVE_OFFSET), false);
  restoreEnvironment(state, FNSAVE, bytes.subarray(0, FNSAVE_SIZE));
}

/** Writes the FPU's state below `top`, and returns the context for the frame. */
export function saveContext(cpu: Cpu, top: bigint, call: HandlerCall): Uint8Array {
  const fpuState = BigInt.asUintN(32, placeFpuState(top));
  cpu.memory.write(fpuState, saveFpu(cpu));
  return context.encode({
    ...Object.fromEntries([...selectors, ...gpr32].map((slot) => [slot.name, cpu.get(slot)])),
    ...interruptionOf(cpu, call.exception),
    eip: cpu.pc,
    espAtSignal: cpu.get(gpr32[RSP]),
    fpuState,
    lowerMask: call.mask,
  });
}

/** Throws a `Fault` if the context is none that a program can return to. */
export function restoreContext(cpu: Cpu, address: number): { lowerMask: bigint } {
  const saved = context.decode(cpu.memory.read(address, CONTEXT_SIZE));
  const changed = selectors.filter((slot) => (saved[slot.name] ^ cpu.get(slot)) & ~USER_PRIVILEGE);
  if (changed.some(({ name }) => name === "cs" || name === "ss"))
    throw new Trap("protection", "the signal frame names another code or stack segment");
  restoreFpu(cpu, saved.fpuState);
  for (const slot of changed) setSelector(cpu, selectors.indexOf(slot), Number(saved[slot.name]));
  for (const slot of gpr32) cpu.set(slot, saved[slot.name]);
  restoreFlags(cpu, Number(saved.flags));
  cpu.pc = saved.eip;
  return { lowerMask: saved.lowerMask };
}
