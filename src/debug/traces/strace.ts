// The system calls and signals of every process, in the notation of strace.
import { hex } from "../../../base/text.js";
import { NO_RESULT } from "../../linux/calls/common/call.js";
import { Interrupted } from "../../linux/basics/blocking.js";
import { errorNumbers } from "../../linux/basics/errno.js";
import type { Exit } from "../../linux/process/exit.js";
import type { KernelObserver, NamedCall } from "../../linux/process/observer.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import { signalCodes, type SignalInfo } from "../../linux/signals/info.js";
import { signalName, signalNumbers } from "../../linux/signals/numbers.js";
import type { Thread } from "../../linux/process/thread.js";
import { peekArguments } from "../call-arguments.js";
import type { EventLog } from "./events.js";
import { formatArgument, hasSignature, isOutput, kindsOf } from "./strace-arguments.js";

interface Call {
  readonly name: string;
  readonly kinds: readonly string[];
  readonly values: readonly bigint[];
  /** Inputs are read at the start, as the call may change them. An output is undefined. */
  readonly inputs: readonly (string | undefined)[];
  /** How many arguments were shown when it began to wait. */
  shown?: number;
}

const returnsAddress = new Set(["brk", "mmap", "mmap2", "mremap", "signal"]);

/** The kernel's own codes for a call that a signal has interrupted. */
const restartCodes = {
  "with SA_RESTART": "ERESTARTSYS",
  "without a handler": "ERESTARTNOHAND",
  always: "ERESTARTNOINTR",
} as const;

function errorOf(result: number | Interrupted): string | undefined {
  if (result instanceof Interrupted) return restartCodes[result.restart];
  return Object.entries(errorNumbers).find(([, number]) => number === -result)?.[0];
}

function codeName({ signal, code }: SignalInfo): string {
  const own = signal === signalNumbers.SIGCHLD ? "CLD" : signalName(signal).slice("SIG".length);
  const found = Object.entries(signalCodes).find(
    ([name, value]) => value === code && ["SI", own].includes(name.split("_")[0]),
  );
  return found?.[0] ?? String(code);
}

export class SystemCallTracer implements KernelObserver {
  private readonly calls = new Map<Thread, Call>();
  /** Once there has been a second thread or process, every line says whose it is. */
  private showsIds = false;

  constructor(private readonly log: EventLog) {}

  callEntered(thread: Thread, named?: NamedCall): void {
    const { cpu, abi } = thread.process;
    const number = Number(BigInt.asIntN(32, cpu.get(abi.callNumber)));
    const listed = abi.callNames[number] ?? `syscall_${number}`;
    // `socketcall` and its like are shown as the call that they stand for.
    const name = named?.name ?? (abi.callVariants?.[listed]?.choose ? thread.callName : listed);
    const values = named?.values ?? peekArguments(thread);
    const kinds = named?.kinds ?? kindsOf(named || hasSignature(name) ? name : thread.callName, values);
    const inputs = kinds.map((kind, index) =>
      isOutput(kind)
        ? undefined
        : formatArgument(kind, { thread, bits: values[index], next: values[index + 1], result: 0 }),
    );
    this.calls.set(thread, { name, kinds, values, inputs });
  }

  callWaits(thread: Thread): void {
    const call = this.calls.get(thread);
    if (call === undefined || call.shown !== undefined) return;
    const { name, inputs } = call;
    call.shown = [...inputs, undefined].indexOf(undefined);
    const known = inputs.slice(0, call.shown);
    const comma = known.length > 0 && known.length < inputs.length ? "," : "";
    this.write(
      thread,
      "unfinished",
      { name, arguments: known },
      `${name}(${known.join(", ")}${comma} <unfinished ...>`,
    );
  }

  callEnded(thread: Thread, outcome: number | Interrupted): void {
    const call = this.calls.get(thread);
    if (call === undefined) return;
    this.calls.delete(thread);
    const { name, kinds, values, inputs, shown } = call;
    const error = errorOf(outcome);
    let result = outcome instanceof Interrupted || thread.hasEnded ? NO_RESULT : outcome;
    if (name === "execve" && outcome === NO_RESULT && !thread.hasEnded && !thread.process.exit) result = 0;
    const all = kinds.map(
      (kind, index) =>
        inputs[index] ??
        formatArgument(kind, { thread, bits: values[index], next: values[index + 1], result }),
    );
    const value = result === NO_RESULT ? null : error ? -1 : returnsAddress.has(name) ? hex(result) : result;
    const start = shown === undefined ? `${name}(` : `<... ${name} resumed>`;
    this.write(
      thread,
      "syscall",
      { name, arguments: all, result: value, error, resumed: shown === undefined ? undefined : true },
      `${start}${all.slice(shown).join(", ")}) = ${value ?? "?"}${error ? ` ${error}` : ""}`,
    );
  }

  signalTaken(thread: Thread, info: SignalInfo): void {
    const signal = signalName(info.signal);
    const details = {
      si_code: codeName(info),
      si_pid: info.processId,
      si_status: info.status,
      si_addr: info.address === undefined ? undefined : hex(info.address),
    };
    const known = Object.entries(details).filter(([, value]) => value !== undefined);
    const text = `--- ${signal} {${known.map((pair) => pair.join("=")).join(", ")}} ---`;
    this.write(thread, "signal", { signal, ...details }, text);
  }

  processEnds(process: LinuxProcess, exit: Exit): void {
    for (const thread of this.calls.keys()) if (thread.process === process) this.callEnded(thread, NO_RESULT);
    const signal = exit.kind === "signal" ? exit.signal : undefined;
    const text = signal ? `+++ killed by ${signal} +++` : `+++ exited with ${exit.status} +++`;
    this.write(process.leader, "process-end", { status: exit.status, signal }, text);
  }

  private write({ id, process }: Thread, event: string, fields: object, text: string): void {
    this.showsIds ||= process.kernel.threads.size > 1;
    this.log.write(
      event,
      () => ({ pid: process.identity.processId, tid: id, ...fields }),
      () => (this.showsIds ? `[pid ${id}] ${text}` : text),
    );
  }
}
