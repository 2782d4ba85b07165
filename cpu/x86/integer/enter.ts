import { wrapAddress } from "../../../memory/page.js";
import { isFault } from "../../fault.js";
import { i32, sub } from "../../ir/expressions.js";
import { argument, defineHelper } from "../../ir/helper.js";
import type { X86Semantics } from "../definition.js";
import { RBP, rbp, rsp } from "../slots.js";

const [SIZE, LEVEL, WORD_BYTES] = [0, 1, 2].map(argument);

/**
 * Pushes rbp, the pointers to the outer frames, and that to the new one. A push may overwrite what was read for an
 * earlier one, so all are written at once: the instruction can then start again at any of its accesses.
 */
const pushFramePointers = defineHelper({
  name: "enter",
  run({ state, memory }) {
    const size = state.getUint32(SIZE, true);
    const level = state.getUint32(LEVEL, true);
    const wrapped = (address: bigint): bigint => wrapAddress(address, state.getUint32(WORD_BYTES, true));
    const top = state.getBigUint64(rsp.address, true);
    const outer = state.getBigUint64(rbp.address, true);
    const frame = new Uint8Array((level + 1) * size);
    const bottom = top - BigInt(frame.length);
    let filled = frame.length;
    const push = (bytes: Uint8Array): void => {
      memory.check(wrapped(bottom + BigInt(filled - size)), size, "write");
      frame.set(bytes, (filled -= size));
    };
    const bytesOf = (value: bigint): Uint8Array =>
      Uint8Array.from({ length: size }, (_, i) => Number(BigInt.asUintN(8, value >> BigInt(8 * i))));
    const readPastPushes = (address: bigint): Uint8Array => {
      const at = Number(BigInt.asIntN(64, address - bottom));
      const bytes = memory.read(wrapped(address), size);
      return bytes.map((byte, i) => (at + i >= filled && at + i < frame.length ? frame[at + i] : byte));
    };
    const write = (): void => memory.write(wrapped(bottom + BigInt(filled)), frame.subarray(filled));
    try {
      push(bytesOf(outer));
      for (let i = 1; i < level; i++) push(readPastPushes(outer - BigInt(i * size)));
      push(bytesOf(top - BigInt(size)));
    } catch (error) {
      // As on hardware, a fault leaves the pushes before it.
      if (isFault(error) && filled < frame.length) write();
      throw error;
    }
    write();
  },
});

export const enter: X86Semantics = (c, frameSize, nesting) => {
  const { b, size } = c;
  const level = nesting.imm8 & 31;
  const frame = sub(b.get(rsp), size);
  if (level === 0) c.memory(size, frame).write(b.get(rbp));
  else b.callHelper(pushFramePointers, i32(size), i32(level), i32(b.wordBytes));
  c.register(RBP, size).write(frame);
  c.moveStack(-(level + 1) * size - Number(frameSize.immediate & 0xffffn));
};
