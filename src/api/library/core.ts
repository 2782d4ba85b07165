// A process that runs only while the host calls it, and that outlives a call which goes wrong.
import { ElfhostError } from "../../../base/errors.js";
import type { CpuContext } from "../../../cpu/cpu.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import type { Exit } from "../../linux/process/exit.js";
import { signalBit } from "../../linux/signals/numbers.js";
import type { Thread } from "../../linux/process/thread.js";
import { endedInCall } from "../../parent/call-errors.js";
import { callerOf } from "../../parent/caller.js";
import type { Program } from "../../parent/program.js";
import { type Goal, type RunLimits, SHORT_TIME_SLICE_MS } from "../../parent/run/loop.js";
import type { PendingCall } from "../../parent/run/pending-call.js";
import type { Callee } from "../calls/callee.js";
import { LinkedCore, type Prepared } from "../guest/process.js";
import { librarySnapshots, type Snapshots } from "../guest/snapshot.js";
import type { Library, Snapshot } from "../types.js";
import { construct, destructorsOf } from "./start.js";
import { OpenLibrary } from "./view.js";

const ASYNC_BUDGET = 4_000_000;
/** A limit that suits one call may be too little to start and end a libc, which get this much in any case. */
const LEAST_FOR_LIBC = { timeoutSeconds: 3, maxInstructions: 20_000_000 };
/** For arguments, of the 8 MiB that the main thread has. */
const STACK_ROOM = 2 ** 20;
/** A status is this plus the signal's number. */
const KILLED = 128;

export interface LibrarySettings {
  /** Settles after a turn of the event loop. */
  readonly nextTurn: () => Promise<unknown>;
  /** Ends asynchronous calls with its reason. */
  readonly signal?: AbortSignal;
  /** Called last, when the library has gone. */
  readonly cleanUp?: () => void;
}

export class LibraryCore extends LinkedCore {
  /** Whether the destructors have begun. */
  isEnding = false;
  /** The one that all calls run on. */
  private readonly thread: Thread;
  private readonly snapshots: Snapshots;
  /** The registers between calls, as start-up has left them, and where a call's frame begins. */
  private idle: CpuContext;
  private stackTop = 0;
  /** What the last call has left, if it did not return. The registers stay as they are until the next. */
  private failure: { readonly blockedSignals: bigint } | undefined;
  private hasFailed = false;
  /** Set once libc has run its exit handlers. */
  private exit: Exit | undefined;
  /** Whether the guest is running now, so that a call is one from a hook or a host function. */
  private isRunning = false;
  /** The last of the asynchronous calls, each of which waits for the one before, and how many are unsettled. */
  private queue: Promise<unknown> = Promise.resolve();
  private queued = 0;
  /** Ends the asynchronous call that is under way when the library goes. */
  private readonly disposal = new AbortController();
  /** Of each call. */
  private readonly limits: RunLimits;

  constructor(
    program: Program<ArchitectureRecord>,
    private readonly settings: LibrarySettings,
  ) {
    super(program, callerOf(program).kernel.first);
    const { process } = this;
    this.limits = program.loop.limits;
    this.thread = process.leader;
    this.idle = this.cpu.save();
    process.beforeEnd = (exit): never => this.refuseEnd(exit);
    this.caller.mapReturnPage(process);
    this.snapshots = librarySnapshots(process, () => {
      const { hasFailed } = this;
      return (): void => void ([this.exit, this.hasFailed] = [undefined, hasFailed]);
    });
  }

  /** Links the library, starts its libc and runs the constructors. */
  async start(): Promise<void> {
    const { cpu, thread, caller } = this;
    const { stackPointer, redZone } = cpu.isa.convention;
    this.loosenLimits();
    await construct(this, {
      runUntil: (address) => this.drive(() => caller.enterUntil(thread, "start-up", address)),
      markIdle: () => {
        this.idle = cpu.save();
        this.stackTop = Number(cpu.get(stackPointer)) - redZone;
      },
    });
    this.program.loop.limits = this.limits;
  }

  override call(callee: Callee, given: readonly unknown[]): unknown {
    if (this.isRunning) return super.call(callee, given);
    this.settle(`call ${callee.name}`);
    const { caller, thread } = this;
    const call = this.prepare(callee, given, this.stackTopFor(callee), STACK_ROOM);
    try {
      this.isRunning = true;
      caller.finish(this.begin(() => caller.enter(thread, call)));
      this.failure = undefined;
      return this.collect(callee, call, callee.layout.readResult(this.cpu));
    } finally {
      this.isRunning = false;
      this.release(call);
    }
  }

  override callAsync(callee: Callee, given: readonly unknown[]): Promise<unknown> {
    // In the queue, it would wait for the very call whose host function awaits it.
    if (this.isRunning) return super.callAsync(callee, given);
    const perform = async (): Promise<unknown> => {
      let call: Prepared | undefined;
      try {
        this.live();
        this.settings.signal?.throwIfAborted();
        this.recover();
        const prepared = (call = this.prepare(callee, given, this.stackTopFor(callee), STACK_ROOM));
        await this.drive(() => this.caller.enter(this.thread, prepared));
        this.live();
        return this.collect(callee, call, callee.layout.readResult(this.cpu));
      } finally {
        this.queued--;
        if (call) this.release(call);
      }
    };
    const mustWait = this.queued++ > 0;
    const before = this.queue;
    let done = (): void => {};
    this.queue = new Promise<void>((resolve) => (done = resolve));
    return (mustWait ? before.then(perform) : perform()).finally(done);
  }

  /** Throws unless the library is between calls. Its thread is then on the CPU, in no system call. */
  settle(action: string): void {
    this.live();
    if (this.isRunning) throw new ElfhostError("USAGE", `cannot ${action} from inside a call`);
    if (this.queued > 0)
      throw new ElfhostError("USAGE", `cannot ${action} while an asynchronous call is under way`, [
        ["hint", "await that call first"],
      ]);
    this.recover();
  }

  snapshot(): Snapshot {
    this.settle("take a snapshot");
    if (this.exit)
      throw new ElfhostError("GUEST_EXITED", "cannot take a snapshot of a library that has exited");
    return this.snapshots.take();
  }

  restore(snapshot: Snapshot): void {
    this.settle("restore a snapshot");
    this.snapshots.restore(snapshot);
  }

  /** Runs the destructors if the library is in a state for that, and frees everything even if they fail. */
  dispose(): void {
    if (this.isDisposed) return;
    if (this.isRunning) throw new ElfhostError("USAGE", "cannot dispose of a library from inside a call");
    // A call that was cut short may hold a lock. That it keeps the destructors from running is no news.
    const isDamaged = this.hasFailed || this.failure !== undefined;
    try {
      if (this.queued === 0 && !this.exit && !this.thread.hasEnded)
        for (const [destructor, given] of this.destructors()) this.call(destructor, given);
    } catch (error) {
      if (!(error instanceof ElfhostError && (isDamaged || error.code === "GUEST_EXITED"))) throw error;
    } finally {
      this.discard();
    }
  }

  discard(): void {
    const ending = "the library has been disposed of";
    this.end(ending);
    this.disposal.abort(new ElfhostError("DISPOSED", ending));
    this.process.beforeEnd = undefined;
    this.snapshots.dispose();
    this.settings.cleanUp?.();
  }

  /** From now on the library is ending. */
  destructors(): Iterable<[Callee, unknown[]]> {
    this.isEnding = true;
    this.loosenLimits();
    return destructorsOf(this);
  }

  protected override createView(): Library {
    return new OpenLibrary(this);
  }

  private loosenLimits(): void {
    const { timeoutSeconds, maxInstructions } = this.limits;
    this.program.loop.limits = {
      ...this.limits,
      timeoutSeconds: timeoutSeconds && Math.max(timeoutSeconds, LEAST_FOR_LIBC.timeoutSeconds),
      maxInstructions: maxInstructions && Math.max(maxInstructions, LEAST_FOR_LIBC.maxInstructions),
    };
  }

  private stackTopFor({ name }: Callee): number {
    if (!this.exit && !this.thread.hasEnded) return this.stackTop;
    throw new ElfhostError("GUEST_EXITED", `cannot call ${name}: the library has exited`, [
      ["hint", "restore a snapshot, or open the library again"],
    ]);
  }

  /** A call counts as failed until it has returned. */
  private begin(enter: () => PendingCall): PendingCall {
    this.failure = { blockedSignals: this.thread.signals.blocked };
    return enter();
  }

  private recover(): void {
    const { failure, thread } = this;
    if (failure === undefined) return;
    this.failure = undefined;
    this.hasFailed = true;
    if (thread.hasEnded) return;
    this.caller.takeBack(thread);
    this.cpu.restore(this.idle);
    thread.signals.blocked = failure.blockedSignals;
  }

  private refuseEnd(exit: Exit | undefined): never {
    const name = this.caller.pending.at(-1)?.name ?? "the library";
    if (exit === undefined)
      throw new ElfhostError("NOT_IMPLEMENTED", `${name} executes a program in place of the library`);
    const error = endedInCall(exit, name, this.process);
    if (exit.kind === "exit") this.exit = exit;
    // A thread of the library's own would only do the same again.
    const { thread } = this.process;
    if (thread !== this.thread && (exit.kind === "exit" || exit.fault || exit.signal === "SIGABRT"))
      thread.end();
    if (exit.kind === "signal") {
      const fatal = signalBit(exit.status - KILLED);
      for (const { signals } of [this.process, ...this.process.threads]) signals.pending.discard(fatal);
      for (const { signals } of this.process.threads) signals.review();
    }
    throw error;
  }

  /** Runs a call to its end, and lets the event loop turn meanwhile. */
  private async drive(enter: () => PendingCall): Promise<void> {
    const { caller, program } = this;
    const { signal, nextTurn } = this.settings;
    const signals = [this.disposal.signal, ...(signal ? [signal] : [])];
    const call = this.begin(enter);
    const goal: Goal = {
      name: call.name,
      hostInstructions: call.hostInstructions,
      isReached: () => this.live() && call.isReached(),
      step: (budget) => {
        this.isRunning = true;
        try {
          return call.step(budget);
        } finally {
          this.isRunning = false;
        }
      },
    };
    try {
      await program.loop.runAsync(goal, ASYNC_BUDGET, {
        timeSliceMs: SHORT_TIME_SLICE_MS,
        nextTurn,
        signals,
      });
      this.failure = undefined;
    } finally {
      caller.kernel.scheduler.stop();
      if (!this.isDisposed) caller.leave(call);
    }
  }
}
