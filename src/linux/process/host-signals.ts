// Signals that come from outside the guest: those sent to the host, and the terminal's keys.
import { signalCodes } from "../signals/info.js";
import { contains, type SignalName, signalNumbers } from "../signals/numbers.js";
import type { Kernel } from "./kernel.js";
import type { Thread } from "./thread.js";

/** A terminal sends these to a whole job. The host cannot tell who has sent one, so they always go to it. */
const FOR_THE_JOB: readonly SignalName[] = ["SIGINT", "SIGQUIT", "SIGHUP", "SIGWINCH", "SIGTSTP", "SIGCONT"];
/** What a server expects from its user. */
const REQUESTS: readonly SignalName[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"];
const WAITS_FOR_SIGNALS = /^(pause|(rt_)?sigsuspend|rt_sigtimedwait)$/;
const WAITS_FOR_EVENTS = /^(p?poll|select|pselect6|epoll_wait|epoll_pwait2?)$/;

export function signalFromHost(kernel: Kernel, name: SignalName): void {
  const { first, identity, foregroundGroup } = kernel;
  const signal = signalNumbers[name];
  if (!FOR_THE_JOB.includes(name)) {
    const { parentId: processId, userId } = identity;
    return first.signals.send({ signal, code: signalCodes.SI_USER, processId, userId });
  }
  const job = kernel.membersOf(foregroundGroup).filter(({ exit }) => !exit);
  // Even with its last job gone, the run has to hear of Ctrl-C.
  for (const process of job.length > 0 ? job : [first])
    process.signals.send({ signal, code: signalCodes.SI_KERNEL });
}

/**
 * Whether a thread seems to wait for a signal from the user, which is no deadlock. An event loop hears of one through
 * a handler that writes to a pipe, or else blocks it and reads a `signalfd`.
 */
export function awaitsSignal({ callName, process, signals }: Thread): boolean {
  if (process.isStopped) return process === process.kernel.first;
  if (WAITS_FOR_SIGNALS.test(callName)) return true;
  const requests = REQUESTS.map((name) => signalNumbers[name]);
  const blocks = requests.some((signal) => contains(signals.blocked, signal));
  const handles = requests.some((signal) => process.signals.actions.disposition(signal) === "handle");
  if (WAITS_FOR_EVENTS.test(callName)) return blocks || handles;
  return callName === "read" && blocks && process.signals.hasFile;
}
