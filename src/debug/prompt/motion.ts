// Turns a session's events into calls that return at the next stop.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Exit } from "../../linux/process/exit.js";
import { Unwinder } from "../reports/backtrace.js";
import { disassembleAt, type Disassembled } from "../disassemble.js";
import type { DebugThread, Session, SessionEvent } from "../session/session.js";

export type MotionEnd =
  | Exclude<SessionEvent, { kind: "objects" | "trap" | "exit" }>
  | { readonly kind: "exit"; readonly exit: Exit }
  | { readonly kind: "error"; readonly error: unknown };

/** Thrown into the run to end it. */
const ABANDONED = new Error("abandoned");

const stackPointer = (cpu: Cpu): bigint => cpu.get(cpu.isa.convention.stackPointer);

/** Whether a motion has gone its whole way, and met no breakpoint. */
export const isUndisturbed = (halt: MotionEnd): boolean =>
  halt.kind === "step" && halt.breakpoints.length === 0;

/** Each motion gives a `step` if it has reached its goal, and else whatever came first. */
export class Motion {
  private onHalt: (halt: MotionEnd) => void = () => {};
  private hold: { release(): void; fail(error: Error): void } | undefined;
  private running: Promise<void> | undefined;

  constructor(private readonly session: Session) {
    session.setDriven(true);
    session.listen((event) => {
      if (event.kind === "objects" || event.kind === "trap" || event.kind === "exit") return undefined;
      return new Promise((release, fail) => {
        this.hold = { release, fail };
        this.onHalt(event);
      });
    });
  }

  resume(): Promise<MotionEnd> {
    return new Promise((resolve) => {
      this.onHalt = resolve;
      this.hold?.release();
      this.running ??= this.session.program.run().then(
        (exit) => this.onHalt({ kind: "exit", exit }),
        (error: unknown) => this.onHalt({ kind: "error", error }),
      );
    });
  }

  /** Ends the run where it is. What the guest has written is not lost. */
  async abandon(): Promise<void> {
    this.hold?.fail(ABANDONED);
    await this.running;
  }

  async step(thread: DebugThread): Promise<MotionEnd> {
    this.session.step(thread);
    const halt = await this.resume();
    this.session.cancelSteps();
    return halt;
  }

  /** A call counts as one instruction. */
  async next(thread: DebugThread): Promise<MotionEnd> {
    const instruction = await this.instructionOf(thread);
    if (instruction?.flow !== "call") return this.step(thread);
    return this.runTo(
      thread,
      instruction.address + BigInt(instruction.length),
      thread.withRegisters(stackPointer),
    );
  }

  async finish(thread: DebugThread): Promise<MotionEnd> {
    const { objects, support } = this.session;
    const caller = thread
      .withRegisters((cpu) => new Unwinder(cpu, objects, support.frames).backtrace(2))
      .at(1);
    // A trap's handler may return to another place than it has come from.
    if (caller && !caller.isGuess && !caller.isTrapped)
      return this.runTo(thread, caller.pc, BigInt(caller.stackPointer));
    // Far slower, but it needs nothing from the stack.
    for (;;) {
      const isReturn = (await this.instructionOf(thread))?.flow === "return";
      const halt = await this.next(thread);
      if (isReturn || !isUndisturbed(halt)) return halt;
    }
  }

  /** Other threads pass the address, and so do calls that are deeper than `depth`, a stack pointer. */
  private async runTo(thread: DebugThread, address: bigint, depth: bigint): Promise<MotionEnd> {
    const goal = this.session.breakAt(address);
    try {
      for (;;) {
        const halt = await this.resume();
        if (halt.kind !== "breakpoint") return halt;
        const breakpoints = halt.breakpoints.filter((breakpoint) => breakpoint !== goal);
        const isGoal = breakpoints.length < halt.breakpoints.length && halt.thread === thread;
        if (isGoal && thread.withRegisters(stackPointer) >= depth)
          return { kind: "step", thread, breakpoints };
        if (breakpoints.length > 0) return { ...halt, breakpoints };
      }
    } finally {
      this.session.remove(goal);
    }
  }

  private async instructionOf(thread: DebugThread): Promise<Disassembled | undefined> {
    const disassembler = await this.session.support.loadDisassembler();
    return thread.withRegisters((cpu) => disassembleAt(disassembler, cpu.memory, cpu.pc));
  }
}
