// From the registers of a semihosting call to its operation, and back with the result.
import { hex } from "../../../base/text.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import type { Thread } from "../../linux/process/thread.js";
import { attempt, errorNumberOf } from "./attempt.js";
import { type Operation, operations, type SemihostingHost } from "./semihosting-operations.js";

/** That of `ebreak`. */
const TRAP_BYTES = 4n;

const unknown = (number: number): Operation => ({
  name: `SYS_${hex(number)}`,
  kinds: ["bits"],
  run: ({ thread }) => thread.failAsMissing(`semihosting operation ${hex(number)}`),
});

function valuesOf(thread: Thread, { kinds, hasBlock }: Operation, parameter: bigint): bigint[] {
  if (!hasBlock) return [parameter];
  return kinds.map((_, index) => thread.loadWord(Number(parameter) + index * thread.wordBytes));
}

/** Serves the call at the pc. The pc moves only at the end, so a call that a signal interrupts is made again. */
export function* serveSemihosting(host: SemihostingHost): Blocking<void> {
  const { thread, state } = host;
  const { cpu } = thread.process;
  const [first, second] = cpu.isa.convention.integerArguments;
  const [number, parameter] = [Number(BigInt.asUintN(32, cpu.get(first))), cpu.get(second)];
  const operation = operations[number] ?? unknown(number);
  const { name, kinds, ifFailed } = operation;
  let answer: number | bigint = -1;
  try {
    const values = valuesOf(thread, operation, parameter);
    const result = yield* attempt(thread, { name, kinds, values }, () =>
      operation.run(host, values, Number(parameter)),
    );
    if (result >= 0) answer = result;
    else if (ifFailed) answer = ifFailed(values);
    else state.errno = -result;
  } catch (error) {
    state.errno = errorNumberOf(error);
  }
  if (thread.hasEnded) return;
  cpu.set(first, answer);
  cpu.pc += TRAP_BYTES;
}
