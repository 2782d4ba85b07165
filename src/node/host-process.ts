import type { LinuxOptions } from "../linux/process/options.js";
import { defaultIdentity } from "../linux/basics/identity.js";
import type { SignalName } from "../linux/signals/numbers.js";
import { hostEntropy } from "./entropy.js";
import { host } from "./host/index.js";
import { hostInput, hostOutput } from "./streams.js";
import { hostTerminal } from "./terminal.js";

/** To Node, a name that the host does not have is an event that never comes. */
// prettier-ignore
const FORWARDED_SIGNALS = [
  "SIGHUP", "SIGINT", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGTERM", "SIGCONT", "SIGWINCH",
] as const;

function forwardSignals(send: (signal: SignalName) => void): () => void {
  for (const signal of FORWARDED_SIGNALS) process.on(signal, send);
  return () => FORWARDED_SIGNALS.forEach((signal) => process.off(signal, send));
}

export interface ProcessSettings {
  readonly deterministic: boolean;
  readonly hasTimeout: boolean;
  /** Whether elfhost makes files of its own, to which the umask must still apply. */
  readonly keepsUmask: boolean;
}

/** Hands this very process to a guest: its streams, signals, ids and umask, which the guest applies from now on. */
export function takeOverProcess(settings: ProcessSettings): LinuxOptions {
  const { deterministic, hasTimeout, keepsUmask } = settings;
  const umask = host.takeUmask();
  if (keepsUmask) process.umask(umask);
  return {
    stdin: hostInput(),
    stdout: hostOutput(1, hasTimeout),
    stderr: hostOutput(2, hasTimeout),
    terminal: hostTerminal,
    forwardSignals,
    umask,
    entropy: hostEntropy(),
    identity: {
      ...defaultIdentity,
      ...(deterministic ? {} : { processId: process.pid, parentId: process.ppid }),
      userId: process.getuid?.() ?? defaultIdentity.userId,
      groupId: process.getgid?.() ?? defaultIdentity.groupId,
    },
  };
}
