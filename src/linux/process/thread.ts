import type { Cpu, CpuContext } from "../../../cpu/cpu.js";
import type { AddressSpace } from "../../../memory/address-space.js";
import type { CallVariant, Structures } from "../abi/abi.js";
import { type Blocking, Interrupted, type RestartRule } from "../basics/blocking.js";
import { type ByteString, fromBytes } from "../basics/byte-string.js";
import { type ErrorName, errorNumbers, fail } from "../basics/errno.js";
import type { Structure } from "../basics/structure.js";
import { PATH_MAX } from "../files/path.js";
import type { LinuxProcess } from "./process.js";
import { ThreadSignals } from "./thread-signals.js";

export const NAME_LENGTH = 15;
/** Instructions in a thread's turn. Ending a budget costs as much as some tens of thousands. */
export const INSTRUCTIONS_PER_TURN = 1_000_000;

/** What a call yields when only `wake` or a signal is to end its wait. */
const PARKED = new Promise<never>(() => {});

/** What Linux keeps for each thread, and a system call's way to its caller's memory. */
export class Thread {
  readonly signals = new ThreadSignals(this);
  /** The word to clear, and the futexes to release, when the thread ends. */
  clearOnExit = 0;
  robustList = 0;
  /** Its registers, while another thread is on the CPU. */
  context: CpuContext | undefined;
  /** Nanoseconds on the CPU, as of the scheduler's last `charge`. */
  processorTime = 0n;
  hasEnded = false;
  /** A debugger keeps it from its turns. */
  isSuspended = false;
  /** Whether a signal that does not end it has to wait for its call. */
  isUninterruptible = false;
  /** As `sched_setscheduler` has set it. */
  policy = 0;
  nice = 0;
  /** Its latest system call, by the name in `systemCalls`, and the ABI's variant of that if it was one. */
  callName = "";
  callVariant: CallVariant | undefined;
  /** Whether its call is a runtime's own work, and no system call. */
  isInRuntime = false;
  wait: { readonly call: Blocking; readonly promise: Promise<unknown> } | undefined;
  /** How the call goes on, from the end of its wait until the thread's next turn. */
  resumption: { readonly call: Blocking; readonly value: unknown; readonly isError: boolean } | undefined;
  /** Set from when a signal has ended a call until `settleInterruptedCall`. */
  interruptedCall: RestartRule | undefined;
  /** Of a sleep that is to start again, which must not sleep its whole time anew. */
  keptDeadline: bigint | undefined;

  /** It gets a turn as soon as the current call is over. */
  constructor(
    readonly process: LinuxProcess,
    public id: number,
    public name: ByteString,
  ) {
    process.threads.add(this);
    process.kernel.threads.set(id, this);
    process.kernel.scheduler.add(this);
  }

  get memory(): AddressSpace {
    return this.process.cpu.memory;
  }

  get wordBytes(): number {
    return this.process.abi.wordBytes;
  }

  /** As its latest call has them. */
  get structures(): Structures {
    return this.callVariant?.structures ?? this.process.abi.structures;
  }

  get canRun(): boolean {
    return !this.hasEnded && this.wait === undefined && !this.process.isStopped && !this.isSuspended;
  }

  /** Starts where `creator`, which is on the CPU, returns from its call, but with a result of 0. */
  continueFrom(
    creator: Thread,
    changes: { stackPointer?: number; setThreadPointer?: (cpu: Cpu) => void } = {},
  ): void {
    const { cpu, abi } = creator.process;
    const { convention } = cpu.isa;
    const own = cpu.save();
    cpu.set(abi.callResult, 0);
    if (changes.stackPointer) cpu.set(convention.stackPointer, changes.stackPointer);
    changes.setThreadPointer?.(cpu);
    this.context = cpu.save();
    cpu.restore(own);
    this.name = creator.name;
    this.policy = creator.policy;
    this.nice = creator.nice;
    this.signals.inherit(creator);
  }

  /** Puts its registers in the CPU for as long as `look` runs. */
  inspect<T>(look: (cpu: Cpu) => T): T {
    const { cpu } = this.process;
    const own = cpu.save();
    if (this.context) cpu.restore(this.context);
    try {
      return look(cpu);
    } finally {
      cpu.restore(own);
    }
  }

  /** Waits for `wake`, and says whether that came before `deadline` on the monotonic clock. */
  *park(deadline?: bigint): Blocking<boolean> {
    const timer =
      deadline === undefined ? undefined : this.process.clock.at(deadline, () => this.wake(false));
    try {
      return (yield PARKED) !== false;
    } finally {
      timer?.cancel();
    }
  }

  beginWait(call: Blocking, promise: Promise<unknown>): void {
    this.wait = { call, promise };
    if (promise !== PARKED) this.process.kernel.scheduler.watch(this, promise);
  }

  pause(call: Blocking): void {
    this.resumption = { call, value: undefined, isError: false };
  }

  /** Ends its wait, and says whether it had one. */
  wake(value?: unknown): boolean {
    return this.endWait(value, false);
  }

  wakeWithError(error: unknown): boolean {
    return this.endWait(error, true);
  }

  /** Throws `Interrupted` into its call, if that waits. */
  interrupt(): boolean {
    return !this.isUninterruptible && this.wakeWithError(new Interrupted());
  }

  /** Makes an interrupted call start again or give `EINTR`. It comes before the frame of a `handler` is built. */
  settleInterruptedCall(handler?: { readonly restarts: boolean }): void {
    const restart = this.interruptedCall;
    if (handler) this.keptDeadline = undefined;
    if (restart === undefined) return;
    this.interruptedCall = undefined;
    const { cpu, abi } = this.process;
    if (!handler || restart === "always" || (restart === "with SA_RESTART" && handler.restarts))
      cpu.pc -= BigInt(abi.callInstructionSize);
    else cpu.set(abi.callResult, -errorNumbers.EINTR);
  }

  /** Its call, if it is in one, runs its `finally` blocks and no more. */
  abandonCall(): void {
    this.endWait(undefined, false);
    this.resumption?.call.return(0);
    this.resumption = this.interruptedCall = this.keptDeadline = undefined;
  }

  end(): void {
    if (this.hasEnded) return;
    const { kernel, threads } = this.process;
    this.hasEnded = true;
    this.abandonCall();
    threads.delete(this);
    kernel.threads.delete(this.id);
    kernel.scheduler.remove(this);
    kernel.futexes.release(this);
    if (this.signals.isDue) this.process.signals.redirect(~0n);
  }

  private endWait(value: unknown, isError: boolean): boolean {
    const { wait } = this;
    if (wait === undefined) return false;
    this.wait = undefined;
    this.resumption = { call: wait.call, value, isError };
    this.process.clock.abandon(wait.promise);
    this.process.kernel.scheduler.add(this);
    return true;
  }

  /** An `unsigned long` or a pointer. */
  loadWord(address: number): bigint {
    return this.memory.readUint(address, this.wordBytes);
  }

  storeWords(address: number, ...values: (number | bigint)[]): void {
    const { memory, wordBytes } = this;
    values.forEach((value, index) => memory.writeUint(address + index * wordBytes, wordBytes, value));
  }

  load<Name extends string>(structure: Structure<Name>, address: number): Record<Name, bigint> {
    return structure.decode(this.memory.read(address, structure.size));
  }

  store<Name extends string>(
    structure: Structure<Name>,
    address: number,
    values: Partial<Record<NoInfer<Name>, number | bigint>>,
  ): void {
    this.memory.write(address, structure.encode(values));
  }

  /** Fails a valid request that elfhost cannot serve, and tells the user. */
  failAsMissing(what: string, code: ErrorName = "ENOSYS"): never {
    this.process.noticeMissing(what);
    return fail(code);
  }

  loadPath(address: number): ByteString {
    const bytes = this.memory.readCString(address, PATH_MAX);
    return bytes.length < PATH_MAX ? fromBytes(bytes) : fail("ENAMETOOLONG");
  }
}
