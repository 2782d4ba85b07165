import { ElfhostError } from "../../../base/errors.js";
import type { Cpu, Stop } from "../../../cpu/cpu.js";
import type { Exit } from "./exit.js";
import { awaitsSignal } from "./host-signals.js";
import type { Kernel } from "./kernel.js";
import type { LinuxProcess } from "./process.js";
import type { StepResult } from "./runtime.js";
import { type Thread, INSTRUCTIONS_PER_TURN } from "./thread.js";

/** What a system call takes of a turn. */
const CALL_COST = 2_000;
/** On the host's clock, a budget that ends at a timer is only a guess, and is never shorter than this. */
const SHORTEST_GUESS = 100_000;
/** More links than the chain from an event to its waiter ever has. */
const PROMISE_DEPTH = 12;
/** Nanoseconds. A host timer takes a millisecond at least, which would make short sleeps far too long. */
const LONGEST_SPIN = 100_000n;
/** The longest delay that `setTimeout` takes. */
const LONGEST_TIMER = 2 ** 31 - 1;

const deadlock = (): ElfhostError =>
  new ElfhostError("DEADLOCK", "deadlock: every thread of the guest waits, and nothing can wake it");

/** Stands in for `cpu.run`. However often it pauses, it gives the stop that `cpu.run` would have given. */
export interface CpuRunner {
  run(cpu: Cpu, budget: number): Stop | Promise<Stop>;
}

/** Gives the threads of all processes their turns on the one host thread, round robin, by counting instructions. */
export class Scheduler {
  /** The thread whose registers are in its process's CPU. It may have begun to wait, or have ended. */
  current: Thread | undefined;
  runner: CpuRunner | undefined;
  /** Sees each system call before the runtime does, and says whether it was only a function's return to the host. */
  isReturnToHost: ((thread: Thread) => boolean) | undefined;
  /** Whether the host is holding its event loop. Then `step` gives no promise, and output is not waited for. */
  isSynchronous = false;
  /** Promises whose waiters look again when they wake, so that it does no harm to wake them early. */
  readonly hints = new WeakSet<Promise<unknown>>();
  /** In the order of their turns. */
  private readonly ready = new Set<Thread>();
  private readonly awaitingPromises = new Set<Thread>();
  /** What promises have brought since the last turn ended. */
  private settled: { thread: Thread; wake: () => void }[] = [];
  private hasLetPromisesSettle = false;
  private hasSeenNothingToDo = false;
  /** Whether anything has happened since the waiters for hints last looked. */
  private hasNews = true;
  private turnLeft = 0;
  /** What is left of a budget that the host's clock has cut short, which must not show in a deterministic run. */
  private unspent = 0;
  private counted = 0;
  private meter: { cpu: Cpu; instructions: number } | undefined;
  private chargedUntil = 0n;
  private hostWaits = 0;
  private holds: Promise<unknown>[] = [];
  private endIdling: (() => void) | undefined;

  constructor(private readonly kernel: Kernel) {}

  get instructions(): number {
    const { meter } = this;
    return this.counted + (meter ? meter.cpu.instructions - meter.instructions : 0);
  }

  /** Whether a thread may be waiting for something that needs the host's event loop. */
  get awaitsHost(): boolean {
    return this.hostWaits > 0 && this.awaitingPromises.size > 0;
  }

  /** Whether `holdUntil` keeps everybody from running. */
  get isHeld(): boolean {
    return this.holds.length > 0;
  }

  /** Runs one thread to its next stop, for at most `budget` instructions. An exit is that of the first process. */
  step(budget: number): StepResult {
    const { clock, first } = this.kernel;
    if (this.holds.length > 0 && !this.isSynchronous)
      return Promise.all(this.holds.splice(0)).then(() => undefined);
    if (clock.fireTimers()) {
      this.hasNews = true;
      this.endTurn();
    }
    if (first.exit) return first.exit;
    let thread = this.current;
    if (thread === undefined || (this.turnLeft <= 0 && this.unspent === 0) || !thread.canRun) {
      if (this.isSynchronous) this.wakeForHints();
      else if (this.awaitingPromises.size > 0 && !this.hasLetPromisesSettle) return this.letPromisesSettle();
      thread = this.chooseNext();
      if (thread === undefined) return this.idle();
      this.switchTo(thread);
    }
    const { process } = thread;
    const exit = this.run(thread, budget);
    return exit instanceof Promise
      ? exit.then((it) => this.endStep(process, it))
      : this.endStep(process, exit);
  }

  /** Does `work`, which steps, with a whole turn for the current thread. The turn under way goes on afterwards. */
  withOwnTurn<T>(work: () => T): T {
    const { turnLeft } = this;
    this.turnLeft = INSTRUCTIONS_PER_TURN;
    try {
      return work();
    } finally {
      this.turnLeft = turnLeft - Math.max(INSTRUCTIONS_PER_TURN - this.turnLeft, 0);
    }
  }

  /** Puts a thread on the CPU out of its turn. */
  resume(thread: Thread): void {
    const { current } = this;
    if (current === thread) return;
    if (current && !current.hasEnded && !current.wait) this.ready.add(current);
    this.switchTo(thread);
  }

  /** Queues a thread that is new, or whose wait is over. */
  add(thread: Thread): void {
    this.awaitingPromises.delete(thread);
    this.ready.add(thread);
    this.lookAgain();
  }

  remove(thread: Thread): void {
    this.awaitingPromises.delete(thread);
    this.ready.delete(thread);
  }

  /** To be called when a thread may have become able to run, such as when its process is continued. */
  lookAgain(): void {
    this.endIdling?.();
  }

  endTurn(): void {
    this.turnLeft = 0;
  }

  /** Wakes a thread with a promise's outcome, if it still waits for that. */
  watch(thread: Thread, promise: Promise<unknown>): void {
    const { wait } = thread;
    const settle = (wake: () => void): void => {
      if (thread.wait !== wait) return;
      this.settled.push({ thread, wake: () => thread.wait === wait && wake() });
      this.lookAgain();
    };
    this.awaitingPromises.add(thread);
    promise.then(
      (value) => settle(() => thread.wake(value)),
      (error) => settle(() => thread.wakeWithError(error)),
    );
  }

  /** Marks a promise that the host will settle. While there is one, waiting is no deadlock. */
  fromHost<T>(promise: Promise<T>): Promise<T> {
    this.hostWaits++;
    return promise.finally(() => {
      this.hostWaits--;
      this.lookAgain();
    });
  }

  /** Nobody runs until the promise is fulfilled. */
  holdUntil(promise: Promise<unknown>): void {
    this.holds.push(promise);
  }

  /** Brings the processor time of the current thread and its process up to date. */
  charge(): void {
    const now = this.kernel.clock.processor();
    if (this.current) {
      this.current.processorTime += now - this.chargedUntil;
      this.current.process.processorTime += now - this.chargedUntil;
    }
    this.chargedUntil = now;
  }

  /** From now on, instructions are those of `cpu`. */
  countOn(cpu: Cpu): void {
    this.counted = this.instructions;
    this.meter = { cpu, instructions: cpu.instructions };
  }

  /** Puts a thread's registers in its CPU. */
  switchTo(thread: Thread): void {
    const { current } = this;
    this.ready.delete(thread);
    this.turnLeft = INSTRUCTIONS_PER_TURN;
    this.unspent = 0;
    if (thread === current) return;
    this.charge();
    if (current && !current.hasEnded) current.context = current.process.cpu.save();
    const { cpu } = thread.process;
    if (thread.context) cpu.restore(thread.context);
    thread.context = undefined;
    cpu.isa.interrupt?.(cpu);
    this.countOn(cpu);
    this.current = thread;
  }

  /** Leaves no host timer behind. */
  stop(): void {
    this.lookAgain();
  }

  private endStep(process: LinuxProcess, exit: Exit | undefined): Exit | undefined {
    if (exit) process.end(exit);
    return this.holds.length > 0 ? undefined : this.kernel.first.exit;
  }

  private run(thread: Thread, budget: number): StepResult {
    const { process } = thread;
    if (thread.resumption) this.kernel.upperLayers.resumeCall(thread);
    // A call that begins another wait is interrupted at once by a signal that came meanwhile, and is not over yet.
    if (thread.resumption) return undefined;
    if (this.unspent === 0) process.enforceProcessorLimit();
    const exit = thread.canRun ? process.returnToGuest(thread) : undefined;
    if (exit || !thread.canRun) return exit;
    const { runtime } = process;
    if (runtime.beforeRun) {
      const end = runtime.beforeRun();
      if (end || !thread.canRun || thread.resumption || (this.isHeld && !this.isSynchronous)) return end;
    }

    const { cpu } = process;
    const before = cpu.instructions;
    this.hasNews = true;
    const allowed = Math.min(this.shorten(budget), this.unspent || Infinity, runtime.budget ?? Infinity);
    this.unspent = 0;
    const stop = this.runner ? this.runner.run(cpu, allowed) : cpu.run(allowed);
    if (stop instanceof Promise) return stop.then((it) => this.answer(process, it, before, allowed));
    return this.answer(process, stop, before, allowed);
  }

  /** `before` is the CPU's count when it began to run. */
  private answer(
    { cpu, runtime, exit }: LinuxProcess,
    stop: Stop,
    before: number,
    budget: number,
  ): Exit | undefined {
    // A signal from the host may have ended the process while a runner paused.
    if (exit) return exit;
    // A runner may end a budget early, which must not change the order of the threads.
    this.turnLeft -= cpu.instructions - before + (stop.kind === "budget" ? 0 : CALL_COST);
    const isOwed = stop.kind === "budget" && this.kernel.clock.isVirtual;
    this.unspent = isOwed ? Math.max(0, before + budget - cpu.instructions) : 0;
    if (stop.kind === "fault") return runtime.fault(stop.fault);
    if (stop.kind === "yield") return runtime.beforeRun?.();
    if (stop.kind !== "system-call") return undefined;
    return this.current && this.isReturnToHost?.(this.current) ? undefined : runtime.systemCall();
  }

  private shorten(budget: number): number {
    const { clock, threads } = this.kernel;
    if (threads.size > 1) budget = Math.min(budget, this.turnLeft);
    const left = clock.timeLeft;
    if (left === undefined) return budget;
    return Math.min(budget, Math.max(Number(left), clock.isVirtual ? 1 : SHORTEST_GUESS));
  }

  private chooseNext(): Thread | undefined {
    this.hasLetPromisesSettle = false;
    // Only here, and by id: when the event loop happened to turn must not show in the order of the threads.
    if (this.settled.length > 0)
      for (const { wake } of this.settled.splice(0).sort((a, b) => a.thread.id - b.thread.id)) wake();
    const { current } = this;
    if (current && !current.hasEnded && !current.wait) this.ready.add(current);
    for (const thread of this.ready) {
      if (!thread.canRun) continue;
      this.hasSeenNothingToDo = false;
      return thread;
    }
    return undefined;
  }

  /** One thread wakes another through a promise, which needs no turn of the event loop. */
  private async letPromisesSettle(): Promise<undefined> {
    for (let link = 0; link < PROMISE_DEPTH; link++) await undefined;
    this.hasLetPromisesSettle = true;
  }

  /** Stands in for the promises, which cannot settle while the host holds its event loop. */
  private wakeForHints(): void {
    if (!this.hasNews) return;
    this.hasNews = false;
    for (const thread of this.awaitingPromises)
      if (thread.wait && this.hints.has(thread.wait.promise)) thread.wake();
  }

  private idleSynchronously(): undefined {
    const { clock } = this.kernel;
    const left = clock.timeLeft;
    if (left !== undefined) return void clock.block(left);
    const needsLoop = [...this.awaitingPromises].some(({ wait }) => wait && !this.hints.has(wait.promise));
    if (!needsLoop && !this.awaitsHost) throw deadlock();
    throw new ElfhostError("USAGE", "the guest waits for the event loop, which a synchronous call holds", [
      ["hint", "call the function with .async"],
    ]);
  }

  private idle(): Promise<undefined> | undefined {
    if (this.isSynchronous) return this.idleSynchronously();
    const { clock, threads } = this.kernel;
    const left = clock.timeLeft;
    if (left !== undefined) {
      if (!clock.isVirtual)
        return left > LONGEST_SPIN ? this.sleep(Math.ceil(Number(left) / 1e6)) : this.spin();
      clock.jump(left);
      return undefined;
    }
    if (this.awaitsHost || [...threads.values()].some((it) => it.isSuspended || awaitsSignal(it)))
      return this.sleep(LONGEST_TIMER);
    if (this.hasSeenNothingToDo) throw deadlock();
    // A whole turn of the event loop ends every chain of promises.
    this.hasSeenNothingToDo = true;
    return this.sleep(0);
  }

  private spin(): Promise<undefined> {
    const { clock } = this.kernel;
    return clock.idle(
      Promise.resolve().then(() => {
        while ((clock.timeLeft ?? 0n) > 0n);
        return undefined;
      }),
    );
  }

  private sleep(milliseconds: number): Promise<undefined> {
    const sleeping = new Promise<undefined>((resolve) => {
      const end = (this.endIdling = (): void => {
        clearTimeout(timer);
        this.endIdling = undefined;
        resolve(undefined);
      });
      const timer = setTimeout(end, Math.max(0, Math.min(milliseconds, LONGEST_TIMER)));
    });
    return this.kernel.clock.idle(sleeping);
  }
}
