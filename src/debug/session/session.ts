import type { Cpu, Stop } from "../../../cpu/cpu.js";
import type { AddressRange, Watchpoint } from "../../../memory/watch.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Exit } from "../../linux/process/exit.js";
import type { Thread } from "../../linux/process/thread.js";
import { objectsOf } from "../../parent/locate.js";
import type { Supervisor } from "../../parent/program.js";
import type { DebugArchitecture, DebuggedProgram, DebugSupport } from "../architecture.js";
import type { Arrival, Breakpoint, DebugThread, FirmwareNews, Listener, SessionEvent } from "./events.js";
import { FirmwareProbe } from "./firmware-probe.js";
import { componentThread, linuxThread } from "./threads.js";

export type { Arrival, Breakpoint, DebugThread, Listener, SessionEvent };

/** Where a breakpoint lies in an object. It is asked once for each, also for those that are loaded later. */
export type Placer = (object: LoadedObject) => readonly AddressRange[];

interface PlacedBreakpoint extends Breakpoint {
  ranges: readonly AddressRange[];
  readonly placer?: Placer;
}

/** Yields whenever it has to wait. */
type Pausing<T> = Generator<Promise<unknown>, T, undefined>;

/** Milliseconds for which stepping may keep the event loop waiting. */
const TIME_SLICE = 50;
/** The calls of Linux's by which objects come and go. */
const MAPPING_CALLS = new Set(["mmap", "munmap", "mremap", "execve", "execveat"]);
const BUDGET_USED: Stop = { kind: "budget" };
const SETTLED = Promise.resolve();

const covers = (ranges: readonly AddressRange[], address: bigint): boolean =>
  ranges.some(({ start, end }) => start <= address && address < end);

const rangeOf = ({ start, end }: LoadedObject): AddressRange => ({ start: BigInt(start), end: BigInt(end) });

/**
 * Run control over the first process of a program, made before `program.run()`. All pauses lie inside one budget of the
 * scheduler's, which sees the same stops as without a session. So the schedule is the same too.
 */
export class Session implements Supervisor {
  hold: Promise<void> | undefined;
  private heldSince = 0;
  private heldBefore = 0;
  private readonly listeners = new Set<Listener>();
  private readonly breakpoints = new Set<PlacedBreakpoint>();
  private readonly watchpoints = new Set<Watchpoint>();
  private readonly views = new WeakMap<object, DebugThread>();
  private readonly steps = new Map<DebugThread, "wanted" | "done">();
  /** Where each thread was last reported, until it runs an instruction. */
  private readonly reportedAt = new WeakMap<DebugThread, bigint>();
  private known: readonly LoadedObject[];
  private knownCpu: Cpu;
  private lastStop: "linux-call" | "runtime" | undefined;
  private lastCaller: Thread | undefined;
  /** The signals that `raise` has sent, which are no news when they arrive. */
  private readonly raised = new Set<number>();
  /** Whether the scheduler has to look at the threads before another instruction runs. */
  private mustReschedule = false;
  private isArmed = false;
  private hasStarted = false;
  private hasEnded = false;
  private isDriven = false;
  /** Only for firmware. */
  private readonly probe: FirmwareProbe | undefined;
  private readonly supports = new Map<DebugArchitecture, DebugSupport>();

  static async open(program: DebuggedProgram): Promise<Session> {
    const session = new Session(program);
    await program.architectures.addUser({
      async prepareFor(architecture) {
        session.supports.set(architecture, await architecture.loadDebugSupport());
      },
    });
    return session;
  }

  private constructor(readonly program: DebuggedProgram) {
    program.supervise(this);
    this.known = program.objects;
    this.knownCpu = this.cpu;
    const { runtime } = program;
    if ("linux" in runtime && runtime.probed)
      this.probe = new FirmwareProbe(runtime.probed, runtime.linux.kernel, {
        isDriven: () => this.isDriven,
        isStepping: () => this.steps.size > 0,
        tell: (news) => this.tell(news),
      });
  }

  get isFirmware(): boolean {
    return this.probe !== undefined;
  }

  /** The first process's. It changes with `exec`. */
  get cpu(): Cpu {
    return this.program.kernel?.first.cpu ?? this.program.cpu;
  }

  /** That of the first process's architecture. */
  get support(): DebugSupport {
    const support = this.supports.get(this.program.architectures.of(this.cpu));
    if (support === undefined) throw new Error("an architecture's debug support is not loaded");
    return support;
  }

  /** Each keeps its identity for as long as it is loaded. */
  get objects(): readonly LoadedObject[] {
    return this.known;
  }

  /** The living ones, oldest first. A component has one. */
  get threads(): DebugThread[] {
    const first = this.program.kernel?.first;
    return first ? [...first.threads].map((thread) => this.viewOf(thread)) : [this.thread];
  }

  /** The one on the CPU, or else the oldest. */
  get thread(): DebugThread {
    const first = this.program.kernel?.first;
    const thread = first?.thread;
    return this.viewOf(thread?.hasEnded ? (first?.threads.values().next().value ?? thread) : thread);
  }

  get heldMilliseconds(): number {
    return this.heldBefore + (this.hold ? performance.now() - this.heldSince : 0);
  }

  /** Returns the way to stop listening. */
  listen(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** Says whether a user controls the run. Firmware that halts then stays, and a step keeps out of interrupts. */
  setDriven(isDriven: boolean): void {
    this.isDriven = isDriven;
    if (!isDriven) this.probe?.released();
  }

  /** Has to follow a write to a register or to memory. */
  noteChange(): void {
    this.probe?.changed();
    this.mustReschedule ||= this.isFirmware;
  }

  /** Stops before any instruction that starts in `[start, end)`. */
  breakAt(start: bigint, end = start + 1n): Breakpoint {
    return this.add({ ranges: [{ start, end }] });
  }

  breakWhere(placer: Placer): Breakpoint {
    return this.add({ ranges: this.known.flatMap(placer), placer });
  }

  /** The accesses of instructions count, and those of system calls do not. */
  watch(watchpoint: Watchpoint): Watchpoint {
    this.watchpoints.add(watchpoint);
    this.isArmed = false;
    return watchpoint;
  }

  remove(point: Breakpoint | Watchpoint): void {
    if ("ranges" in point) this.breakpoints.delete(point);
    else this.watchpoints.delete(point);
    this.isArmed = false;
  }

  /** Asks for a `step` event after the thread's next instruction. Others run if it waits or its turn ends. */
  step(thread = this.thread): void {
    this.steps.set(thread, "wanted");
    this.probe?.beforeStep();
  }

  cancelSteps(): void {
    this.steps.clear();
  }

  /** Keeps these threads from running, and lets all others run. */
  suspend(threads: readonly DebugThread[]): void {
    const { kernel } = this.program;
    for (const thread of kernel?.first.threads ?? [])
      thread.isSuspended = threads.includes(this.viewOf(thread));
    this.mustReschedule ||= threads.includes(this.thread);
    kernel?.scheduler.lookAgain();
  }

  /** Asks for `signal` events. A signal that the guest ignores gets none, and a fault has its own. Firmware gets none. */
  reportSignals(isWanted: ((signal: number) => boolean) | undefined): void {
    const signals = this.program.kernel?.first.signals;
    if (signals && !this.isFirmware) signals.intercepts = isWanted;
  }

  /** Sends a signal to a thread. A component takes none. */
  raise({ id }: DebugThread, signal: number): void {
    const { kernel } = this.program;
    if (kernel?.first.signals.intercepts?.(signal)) this.raised.add(signal);
    const signals = kernel?.threads.get(id)?.signals;
    signals?.raise(signal);
    if (!signals?.isDue) this.raised.delete(signal);
    this.mustReschedule = true;
  }

  /** Sends an `interrupt` event at once, even if all threads wait. It does nothing while the guest is held. */
  interrupt(): void {
    if (this.hold || this.hasEnded) return;
    // The run loop awaits the hold, and so gets a listener's error.
    this.arrive("interrupt", this.thread)?.catch(() => {});
    this.program.kernel?.scheduler.lookAgain();
  }

  run(cpu: Cpu, budget: number): Stop | Promise<Stop> {
    const { kernel } = this.program;
    const isFollowed = kernel === undefined || kernel.current === kernel.first;
    if (!isFollowed) return runUnseen(cpu, budget);
    this.probe?.running();
    const running = this.follow(cpu, this.thread, cpu.instructions + budget);
    const first = running.next();
    return first.done ? first.value : this.finish(running, first.value);
  }

  async end(exit: Exit | undefined): Promise<void> {
    this.hasEnded = true;
    if (exit === undefined) return;
    await this.hold;
    await this.emit({ kind: "exit", exit });
  }

  private async finish(running: Pausing<Stop>, pause: Promise<unknown>): Promise<Stop> {
    for (;;) {
      await pause;
      while (this.hold) await this.hold;
      if (this.hasEnded || this.program.kernel?.first.exit) return BUDGET_USED;
      const next = running.next();
      if (next.done) return next.value;
      pause = next.value;
    }
  }

  private *follow(cpu: Cpu, thread: DebugThread, goal: number): Pausing<Stop> {
    yield* wait(this.noticeObjects());
    const isLinked = this.isFirmware || this.mainObject?.isRelocated;
    if (!this.hasStarted && isLinked) yield* wait(this.arrive("start", thread));
    if (yield* this.offerSignal(thread)) return BUDGET_USED;
    let sliceStart = performance.now();
    for (;;) {
      if (this.steps.get(thread) === "done") {
        // The step may have kept an interrupt waiting.
        this.mustReschedule ||= this.probe?.masksInterrupts ?? false;
        yield* wait(this.arrive("step", thread));
      }
      if (cpu.instructions >= goal) return BUDGET_USED;
      if (performance.now() - sliceStart >= TIME_SLICE) {
        // On the host's clock, timers are falling due, and there is no one schedule to keep to.
        if (!this.program.kernel?.clock.isVirtual) return BUDGET_USED;
        yield new Promise((resolve) => setTimeout(resolve));
        sliceStart = performance.now();
      }
      if (this.mustReschedule) {
        this.mustReschedule = false;
        return BUDGET_USED;
      }
      const stop = this.advance(cpu, thread, goal - cpu.instructions);
      if (stop.kind === "breakpoint") {
        const isStart = !this.hasStarted && this.mainObject?.contains(Number(cpu.pc));
        yield* wait(this.arrive(isStart ? "start" : "breakpoint", thread));
      } else if (stop.kind === "watchpoint") {
        this.steps.delete(thread);
        // The access may have been to a device, which has raised an interrupt.
        this.mustReschedule ||= this.isFirmware;
        yield* wait(this.emit({ ...stop, thread }));
      } else if (stop.kind === "system-call") {
        const process = this.program.kernel?.first;
        this.lastStop = process && process.privateCall === undefined ? "linux-call" : "runtime";
        return stop;
      } else if (stop.kind === "yield") {
        return stop;
      } else if (stop.kind === "fault") {
        this.lastStop = "runtime";
        if (this.isFirmware || this.program.isReturnToHost(stop.fault)) return stop;
        let isDelivered = true;
        this.steps.delete(thread);
        yield* wait(
          this.emit({ kind: "fault", thread, fault: stop.fault, retry: () => (isDelivered = false) }),
        );
        if (isDelivered) {
          // A step from here ends at the handler's first instruction.
          if (this.steps.has(thread)) this.steps.set(thread, "done");
          return stop;
        }
      }
    }
  }

  /** Says whether the kernel had intercepted one. It then has to finish the delivery. */
  private *offerSignal(thread: DebugThread): Pausing<boolean> {
    const signals = this.program.kernel?.first.thread.signals;
    const info = signals?.intercepted;
    if (signals === undefined || info === undefined) return false;
    [signals.intercepted, signals.passed] = [undefined, info];
    if (!this.raised.delete(info.signal)) {
      this.steps.delete(thread);
      yield* wait(
        this.emit({
          kind: "signal",
          thread,

          info,
          suppress: () => (signals.passed = undefined),
        }),
      );
    }
    // A step from here ends at the handler's first instruction.
    if (signals.passed && this.steps.has(thread)) this.steps.set(thread, "done");
    return true;
  }

  private advance(cpu: Cpu, thread: DebugThread, budget: number): Stop {
    this.arm(cpu);
    const isReported = this.reportedAt.get(thread) === cpu.pc;
    this.reportedAt.delete(thread);
    if (this.steps.has(thread)) this.steps.set(thread, "done");
    else if (!isReported) return cpu.run(budget);
    return cpu.step();
  }

  private get mainObject(): LoadedObject | undefined {
    return this.known.find((object) => object.isProgram);
  }

  private add(breakpoint: PlacedBreakpoint): Breakpoint {
    this.breakpoints.add(breakpoint);
    this.isArmed = false;
    return breakpoint;
  }

  /** Only just before running, as a debugger may take all its breakpoints out and put them back at each stop. */
  private arm(cpu: Cpu): void {
    if (this.isArmed) return;
    this.isArmed = true;
    const program = this.hasStarted ? undefined : this.mainObject;
    const ranges = [...this.breakpoints].flatMap((breakpoint) => breakpoint.ranges);
    cpu.setBreakpoints(program ? [...ranges, rangeOf(program)] : ranges);
    cpu.setWatchpoints([...this.watchpoints]);
  }

  private arrive(kind: Arrival["kind"], thread: DebugThread): Promise<void> | undefined {
    if (kind === "start") [this.hasStarted, this.isArmed] = [true, false];
    const pc = kind === "interrupt" ? thread.withRegisters((cpu) => cpu.pc) : this.cpu.pc;
    this.steps.delete(thread);
    this.reportedAt.set(thread, pc);
    const breakpoints = [...this.breakpoints].filter(({ ranges }) => covers(ranges, pc));
    return this.emit({ kind, thread, breakpoints });
  }

  private tell(news: FirmwareNews): Promise<void> | undefined {
    const { thread } = this;
    if (news.kind !== "trap") this.steps.delete(thread);
    else if (this.steps.has(thread)) this.steps.set(thread, "done");
    return this.emit({ ...news, thread });
  }

  private emit(event: SessionEvent): Promise<void> | undefined {
    const holds: Promise<void>[] = [];
    // Listeners already see the program as it is while held.
    this.hold = SETTLED;
    this.heldSince = performance.now();
    try {
      for (const listener of [...this.listeners]) {
        const hold = listener(event);
        if (hold instanceof Promise) holds.push(hold);
      }
    } finally {
      this.hold = undefined;
    }
    if (holds.length === 0) return undefined;
    this.probe?.held();
    return (this.hold = Promise.all(holds).then(() => {
      this.heldBefore = this.heldMilliseconds;
      this.hold = undefined;
      this.probe?.released();
    }));
  }

  private noticeObjects(): Promise<void> | undefined {
    const { lastStop, cpu, known } = this;
    const first = this.program.kernel?.first;
    const isExec = cpu !== this.knownCpu;
    // Under the guest linker, the list is read from the mapped files each time.
    const mayDiffer =
      lastStop === "linux-call" ? MAPPING_CALLS.has(this.lastCaller?.callName ?? "") : lastStop;
    this.lastStop = undefined;
    this.lastCaller = first?.thread;
    if (!isExec && !mayDiffer) return undefined;
    const kept = isExec ? [] : known;
    this.knownCpu = cpu;
    this.known = (first ? objectsOf(first) : this.program.objects).map(
      (object) =>
        kept.find((old) => old.bias === object.bias && old.file.path === object.file.path) ?? object,
    );
    const added = this.known.filter((object) => !known.includes(object));
    const removed = known.filter((object) => !this.known.includes(object));
    if (added.length + removed.length === 0) return undefined;
    const gone = removed.map(rangeOf);
    for (const breakpoint of this.breakpoints) {
      if (breakpoint.placer === undefined) continue;
      const staying = breakpoint.ranges.filter(({ start }) => !covers(gone, start));
      breakpoint.ranges = [...staying, ...added.flatMap(breakpoint.placer)];
    }
    this.isArmed = false;
    return this.emit({ kind: "objects", added, removed, isExec });
  }

  private viewOf(thread: Thread | undefined): DebugThread {
    let view = this.views.get(thread ?? this);
    if (view === undefined) {
      view = thread ? linuxThread(thread) : componentThread(this.cpu);
      this.views.set(thread ?? this, view);
    }
    return view;
  }
}

function* wait(hold: Promise<void> | undefined): Pausing<void> {
  if (hold) yield hold;
}

/** A child of `vfork` runs on its parent's CPU, among its breakpoints. */
function runUnseen(cpu: Cpu, budget: number): Stop {
  const goal = cpu.instructions + budget;
  while (cpu.instructions < goal) {
    let stop = cpu.run(goal - cpu.instructions);
    if (stop.kind === "breakpoint") stop = cpu.step();
    if (stop.kind === "system-call" || stop.kind === "fault") return stop;
  }
  return BUDGET_USED;
}
