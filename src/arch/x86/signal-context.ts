// What a signal does to the flags and the FPU in either mode, and what a frame tells of an exception.
import type { Cpu } from "../../../cpu/cpu.js";
import { readRflags, writeRflags } from "../../../cpu/x86/flags.js";
import { FXSAVE_SIZE, initialFxImage, restoreFxImage } from "../../../cpu/x86/x87/image.js";
import type { Exception } from "../../linux/abi/signal-frames.js";
import { isFaultVector, PAGE_FAULT } from "./exceptions.js";

export const STACK_ALIGNMENT = 16n;
/** Linux aligns the image for XSAVE, although FXRSTOR needs less. */
const IMAGE_ALIGNMENT = 64n;

const DIRECTION_FLAG = 1 << 10;
const RESUME_FLAG = 1 << 16;
/** The flags that a frame brings back: the arithmetic ones, DF and AC. */
const RESTORED_FLAGS = 0x4_0cd5;

/** The FXSAVE image is the highest part of a frame. */
export const placeImage = (top: bigint): bigint => (top - BigInt(FXSAVE_SIZE)) & -IMAGE_ALIGNMENT;

/** The fields of `struct sigcontext` that tell how the program was stopped. */
export function interruptionOf(
  cpu: Cpu,
  exception: Exception | undefined,
): { flags: number; vector: number; errorCode: number; cr2: bigint } {
  const { vector = 0, errorCode = 0, info } = exception ?? {};
  return {
    flags: readRflags(cpu.state) | (info && isFaultVector(vector) ? RESUME_FLAG : 0),
    vector,
    errorCode,
    cr2: vector === PAGE_FAULT ? (info?.address ?? 0n) : 0n,
  };
}

/** A handler starts as a function expects to: with strings going upwards, and an FPU that nothing has used. */
export function startHandler(cpu: Cpu, handler: bigint): void {
  writeRflags(cpu.state, readRflags(cpu.state) & ~DIRECTION_FLAG);
  restoreFxImage(cpu.state, initialFxImage());
  cpu.pc = handler;
}

export function restoreFlags({ state }: Cpu, saved: number): void {
  writeRflags(state, (readRflags(state) & ~RESTORED_FLAGS) | (saved & RESTORED_FLAGS));
}
