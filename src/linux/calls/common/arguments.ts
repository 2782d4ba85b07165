import type { Thread } from "../../process/thread.js";

/** The arguments of the call that a thread is making, as the call that does the work takes them. The CPU has its registers. */
export function argumentsOf(thread: Thread): bigint[] {
  const { cpu, abi } = thread.process;
  const { packed, arguments: rearrange } = thread.callVariant ?? {};
  const registers = abi.callArguments.map((slot) => cpu.get(slot));
  const words = packed
    ? registers.map((_, index) =>
        index < packed.count
          ? thread.loadWord(Number(registers[packed.pointer]) + index * abi.wordBytes)
          : 0n,
      )
    : registers;
  const given = rearrange?.(words);
  return words.map((word, index) => given?.[index] ?? word);
}
