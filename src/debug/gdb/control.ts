// Run control as gdb sees it: all threads stop together, and each stop has one reason.
import { READ, WRITE } from "../../../memory/page.js";
import type { Watchpoint } from "../../../memory/watch.js";
import type { Exit } from "../../linux/process/exit.js";
import type { SignalInfo } from "../../linux/signals/info.js";
import { signalNumbers } from "../../linux/signals/numbers.js";
import { describeFatalTrap } from "../reports/traps.js";
import type { Breakpoint, DebugThread, Session, SessionEvent } from "../session/session.js";
import type { TargetDescription } from "./description.js";

const { SIGINT, SIGTRAP } = signalNumbers;
/** A shell's status for a signal, less its number. */
export const KILLED_BY = 128;

/** By their number in a `Z` packet. Each is named as a stop reply names it. */
export const pointKinds = ["swbreak", "hwbreak", "watch", "rwatch", "awatch"] as const;
export type PointKind = (typeof pointKinds)[number];
const watched: Partial<Record<PointKind, number>> = { watch: WRITE, rwatch: READ, awatch: READ | WRITE };

export interface GdbStop {
  readonly thread: DebugThread;
  /** Linux's number. */
  readonly signal: number;
  readonly reason?: PointKind | "library" | "exec";
  /** What a watchpoint's access reached. */
  readonly address?: bigint;
  readonly info?: SignalInfo;
  /** Learns which signal gdb gives the thread, and says whether that is thereby delivered. */
  settle?(signal: number | undefined): boolean;
  /** The real pc, while gdb is shown the instruction before it. */
  readonly pcAfterAccess?: bigint;
}

export interface ResumeAction {
  readonly steps: boolean;
  readonly signal: number | undefined;
}

export interface ControlListener {
  halted(halt: GdbStop): void;
  exited(exit: Exit): void;
  /** A line for gdb's console, while the guest runs. */
  say(text: string): void;
}

/** Ends the run. */
export class Killed extends Error {}

export class Control {
  /** Undefined while the guest runs. */
  halt: GdbStop | undefined;
  /** The signals that gdb does not want to hear of. */
  passedSignals = new Set<number | undefined>();
  reportsExec = false;
  private readonly points = new Map<string, { kind: PointKind; point: Breakpoint | Watchpoint }>();
  private actions = new Map<DebugThread, ResumeAction>();
  private hold: { resolve(): void; reject(error: Error): void } | undefined;
  private hasHalted = false;
  private isInterruptQueued = false;
  private readonly stopListening: () => void;

  constructor(
    readonly session: Session,
    private readonly listener: ControlListener,
  ) {
    this.stopListening = session.listen((event) => this.hear(event));
    session.reportSignals((signal) => this.hasHalted && !this.passedSignals.has(signal));
    session.setDriven(true);
    // Here gdb follows the loader itself, from its first instruction.
    if (!this.isHostLinked) session.interrupt();
  }

  get description(): TargetDescription {
    return this.session.support.gdb;
  }

  get isHostLinked(): boolean {
    return this.session.objects.some((object) => object.reservation !== undefined);
  }

  /** Setting a point twice, or clearing one that is not set, changes nothing. */
  setPoint(kind: PointKind, start: bigint, length: bigint, isWanted: boolean): void {
    const { session, points } = this;
    const key = [kind, start, length].join();
    const old = points.get(key);
    if (old) session.remove(old.point);
    points.delete(key);
    if (!isWanted) return;
    const accesses = watched[kind];
    const point = accesses ? session.watch({ start, end: start + length, accesses }) : session.breakAt(start);
    points.set(key, { kind, point });
  }

  /** Threads without an action stay where they are. */
  resume(actions: Map<DebugThread, ResumeAction>): void {
    const { session, halt } = this;
    if (halt === undefined) return;
    const { thread, pcAfterAccess } = halt;
    const own = actions.get(thread);
    this.actions = actions;
    if (pcAfterAccess !== undefined) {
      // gdb now steps over an access that has already happened.
      thread.withRegisters((cpu) => (cpu.pc = pcAfterAccess));
      const reason = this.kindOf((point) => "ranges" in point && point.ranges[0].start === pcAfterAccess);
      if (own?.steps || reason) return this.report({ thread, signal: SIGTRAP, reason });
    }
    if (this.isInterruptQueued && !halt.settle) {
      this.isInterruptQueued = false;
      return this.report({ thread, signal: SIGINT });
    }
    const isSettled = halt.settle?.(own?.signal);
    session.cancelSteps();
    session.suspend(session.threads.filter((each) => !actions.has(each)));
    for (const [each, { steps, signal }] of actions) {
      if (steps) session.step(each);
      if (signal !== undefined && !(each === thread && isSettled)) session.raise(each, signal);
    }
    this.halt = undefined;
    this.hold?.resolve();
  }

  /** One that comes while the guest is stopped takes effect when it is resumed. */
  interrupt(): void {
    if (this.halt) this.isInterruptQueued = true;
    else this.session.interrupt();
  }

  /** The guest goes on as if gdb had never been there, with any signal but gdb's own. */
  detach(): void {
    const { session, halt } = this;
    this.stopListening();
    this.clearPoints();
    session.reportSignals(undefined);
    session.setDriven(false);
    session.cancelSteps();
    session.suspend([]);
    if (halt?.pcAfterAccess !== undefined) session.cpu.pc = halt.pcAfterAccess;
    halt?.settle?.(halt.signal === SIGTRAP ? undefined : halt.signal);
    this.halt = undefined;
    this.hold?.resolve();
  }

  kill(): void {
    this.hold?.reject(new Killed());
  }

  private clearPoints(): void {
    for (const { point } of this.points.values()) this.session.remove(point);
    this.points.clear();
  }

  private kindOf(matches: (point: Breakpoint | Watchpoint) => boolean): PointKind | undefined {
    return [...this.points.values()].find(({ point }) => matches(point))?.kind;
  }

  private hear(event: SessionEvent): Promise<void> | undefined {
    if (event.kind === "exit") return void this.listener.exited(event.exit);
    const halt = this.haltFor(event);
    if (halt === undefined) return undefined;
    const held = new Promise<void>((resolve, reject) => (this.hold = { resolve, reject }));
    this.report(halt);
    return held;
  }

  private report(halt: GdbStop): void {
    this.hasHalted = true;
    this.listener.halted((this.halt = halt));
  }

  private haltFor(event: Exclude<SessionEvent, { kind: "exit" }>): GdbStop | undefined {
    if (event.kind === "objects") {
      if (event.isExec) this.clearPoints();
      const reason = event.isExec && this.reportsExec ? "exec" : "library";
      const isNews = this.hasHalted && (event.isExec || this.isHostLinked);
      return isNews ? { thread: this.session.thread, signal: SIGTRAP, reason } : undefined;
    }
    const { thread } = event;
    switch (event.kind) {
      case "interrupt": {
        const resumed = this.actions.has(thread)
          ? thread
          : this.session.threads.find((it) => this.actions.has(it));
        return { thread: resumed ?? thread, signal: this.hasHalted ? SIGINT : SIGTRAP };
      }
      case "start":
      case "step":
      case "breakpoint": {
        // Another listener's breakpoints and steps are nothing to gdb.
        const reason = this.kindOf((point) => event.breakpoints.includes(point as Breakpoint));
        const isAwaited = this.hasHalted ? this.actions.get(thread)?.steps : event.kind === "start";
        if (isAwaited) return { thread, signal: SIGTRAP };
        return reason && { thread, signal: SIGTRAP, reason };
      }
      case "watchpoint":
        return this.watchHalt(event);
      case "fault":
        return this.faultHalt(event);
      case "trap":
        return undefined;
      case "crash":
        return this.crashHalt(event);
      case "halt":
        if (this.actions.get(thread)?.steps) return { thread, signal: SIGTRAP };
        return void this.listener.say(`${event.reason}; Ctrl-C stops it`);
      case "signal": {
        const { info, suppress } = event;
        const settle = (signal: number | undefined): boolean => {
          if (signal !== info.signal) suppress();
          return signal === info.signal;
        };
        return { thread, signal: info.signal, info, settle };
      }
    }
  }

  private watchHalt({
    thread,
    hit,
    instruction,
  }: SessionEvent & { kind: "watchpoint" }): GdbStop | undefined {
    const reason = this.kindOf((point) => point === hit.watchpoint);
    const halt = reason && { thread, signal: SIGTRAP, reason, address: hit.address };
    if (halt === undefined || !this.description.watchStopsBefore) return halt;
    // The CPU always stops after the access. gdb looks at nothing but the pc before it has stepped.
    const { cpu } = this.session;
    const pcAfterAccess = cpu.pc;
    cpu.pc = instruction;
    return { ...halt, pcAfterAccess };
  }

  private crashHalt({ thread, exit, retry }: SessionEvent & { kind: "crash" }): GdbStop | undefined {
    const fatal = exit.status - KILLED_BY;
    if (this.passedSignals.has(fatal)) return undefined;
    if (exit.kind === "signal" && exit.trap) this.listener.say(describeFatalTrap(exit.trap));
    const { cpu } = this.session;
    const { pc } = cpu;
    const settle = (signal: number | undefined): boolean => {
      // gdb passes the signal even after `load`, which is how firmware is started again.
      if (signal !== fatal || cpu.pc !== pc) retry();
      return signal === fatal;
    };
    return { thread, signal: fatal, settle };
  }

  private faultHalt({ thread, fault, retry }: SessionEvent & { kind: "fault" }): GdbStop | undefined {
    const { cpu, program } = this.session;
    const { info, skip = 0 } = program.architecture.linux.signalFrames.exception(cpu, fault);
    if (this.passedSignals.has(info.signal)) return undefined;
    // Linux shows the pc past an instruction such as `int3`. Delivery moves it there by itself.
    cpu.pc += BigInt(skip);
    const settle = (signal: number | undefined): boolean => {
      if (signal === info.signal) cpu.pc -= BigInt(skip);
      else retry();
      return signal === info.signal;
    };
    return { thread, signal: info.signal, info, settle };
  }
}
