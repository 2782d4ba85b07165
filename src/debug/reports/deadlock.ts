import { printable } from "../../../base/text.js";
import type { LoadedObject } from "../../linker/object.js";
import { toText } from "../../linux/basics/byte-string.js";
import type { Thread } from "../../linux/process/thread.js";
import { objectsOf } from "../../parent/locate.js";
import type { DebuggedProgram } from "../architecture.js";
import { peekArguments } from "../call-arguments.js";
import { describeCode, locatorOf } from "../symbols/addresses.js";
import { Unwinder } from "./backtrace.js";
import { formatBacktrace } from "./stack-report.js";

/** Every thread, with what it waits for and its stack. */
export async function deadlockReport({ kernel, architectures }: DebuggedProgram): Promise<string[]> {
  const processes = [...(kernel?.processes.values() ?? [])];
  const reports = processes.map(async (process) => {
    if (process.threads.size === 0) return [];
    const { frames } = await architectures.of(process.cpu).loadDebugSupport();
    const objects = objectsOf(process);
    const unwinder = new Unwinder(process.cpu, objects, frames);
    const owner = processes.length > 1 ? ` of process ${process.identity.processId}` : "";
    return [...process.threads].flatMap((thread) => [
      `  thread ${thread.id} "${printable(toText(thread.name))}"${owner} ${describeWait(thread, objects)}`,
      ...formatBacktrace(
        locatorOf(objects),
        thread.inspect(() => unwinder.backtrace()),
      ).map((line) => `  ${line}`),
    ]);
  });
  return (await Promise.all(reports)).flat();
}

function describeWait(thread: Thread, objects: readonly LoadedObject[]): string {
  const { process } = thread;
  if (process.isStopped) return "is stopped";
  const futex = process.kernel.futexes.waiterOf(thread)?.futex;
  if (futex === undefined) {
    const [first] = thread.inspect(() => peekArguments(thread));
    const onDescriptor = /^(read|write|recv|send|epoll_|flock|fcntl)/.test(thread.callName);
    return `waits in ${thread.callName}${onDescriptor ? ` on descriptor ${BigInt.asIntN(32, first)}` : ""}`;
  }
  const joined = [...process.threads].find(({ clearOnExit }) => clearOnExit === futex.address);
  // musl gives every thread the same word to clear.
  if (joined && [...process.threads].every((it) => it === joined || it.clearOnExit !== futex.address))
    return `waits for thread ${joined.id} to end`;
  return `waits for the futex at ${describeCode(locatorOf(objects), BigInt(futex.address))}`;
}
