// Signals that are sent to the host on the guest's behalf, such as by Ctrl-C.
import type { Kernel } from "../kernel.js";
import { signalCodes } from "./info.js";
import { type SignalName, signalNumbers } from "./numbers.js";

/** A terminal sends these to a whole job. The host cannot tell who has sent one, so they always go to it. */
const FOR_THE_JOB: readonly SignalName[] = ["SIGINT", "SIGQUIT", "SIGHUP", "SIGWINCH", "SIGCONT"];

export function signalFromHost(kernel: Kernel, name: SignalName): void {
  const { first, identity } = kernel;
  const signal = signalNumbers[name];
  if (!FOR_THE_JOB.includes(name)) {
    const { parentId: processId, userId } = identity;
    return first.signals.send({ signal, code: signalCodes.SI_USER, processId, userId });
  }
  const job = kernel.membersOf(kernel.foregroundGroup);
  for (const process of job) process.signals.send({ signal, code: signalCodes.SI_KERNEL });
}
