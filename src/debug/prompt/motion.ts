// Turns a session's events into calls that return at the next stop.
import type { Cpu } from "../../../cpu/cpu.js";
import type { Exit } from "../../linux/exit.js";
import { locateIn } from "../../parent/program.js";
import { Unwinder } from "../backtrace.js";
import { disassembleAt, type Disassembled, type Disassembler, loadDisassembler } from "../disassemble.js";
import { findSymbols } from "../find-symbols.js";
import type { DebugThread, Session, SessionEvent } from "../session.js";

export type Halt =
  | Exclude<SessionEvent, { kind: "objects" | "exit" }>
  | { readonly kind: "exit"; readonly exit: Exit }
  | { readonly kind: "error"; readonly error: unknown };

/** Thrown into the run to end it. */
const ABANDONED = new Error("abandoned");

const stackPointer = (cpu: Cpu): bigint => cpu.get(cpu.isa.convention.stackPointer);

/** Whether a motion has gone its whole way, and met no breakpoint. */
export const isUndisturbed = (halt: Halt): boolean => halt.kind === "step" && halt.breakpoints.length === 0;

/** Each motion gives a `step` if it has reached its goal, and else whatever came first. */
export class Motion {
  private onHalt: (halt: Halt) => void = () => {};
  private hold: { release(): void; fail(error: Error): void } | undefined;
  private running: Promise<void> | undefined;

  constructor(private readonly session: Session) {
    session.listen((event) => {
      if (event.kind === "objects" || event.kind === "exit") return undefined;
      return new Promise((release, fail) => {
        this.hold = { release, fail };
        this.onHalt(event);
      });
    });
  }

  resume(): Promise<Halt> {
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

  async step(thread: DebugThread): Promise<Halt> {
    this.session.step(thread);
    const halt = await this.resume();
    this.session.cancelSteps();
    return halt;
  }

  /** A call counts as one instruction. */
  async next(thread: DebugThread): Promise<Halt> {
    const instruction = await this.instructionOf(thread);
    if (instruction?.flow !== "call") return this.step(thread);
    return this.runTo(
      thread,
      [instruction.address + BigInt(instruction.length)],
      thread.withRegisters(stackPointer),
    );
  }

  async finish(thread: DebugThread): Promise<Halt> {
    const { objects } = this.session;
    const [own, caller] = thread.withRegisters((cpu) => new Unwinder(cpu, objects).backtrace());
    // The stack pointer alone cannot tell one call of a recursive function from the next.
    if (caller && !caller.isGuess && this.functionAt(caller.address - 1) !== this.functionAt(own.address))
      return this.runTo(thread, [BigInt(caller.address)], thread.withRegisters(stackPointer));
    return this.followToReturn(thread);
  }

  /** Needs no unwind tables. The code runs freely from one way out of the function to the next. */
  private async followToReturn(thread: DebugThread): Promise<Halt> {
    const disassembler = await loadDisassembler(this.session.cpu.isa);
    let body = { start: 0n, end: 0n, exits: [] as bigint[] };
    for (;;) {
      const pc = thread.withRegisters((cpu) => cpu.pc);
      if (pc < body.start || pc >= body.end) body = this.bodyAround(pc, disassembler);
      const isReturn = (await this.instructionOf(thread))?.flow === "return";
      const runsFreely = body.exits.length > 0 && !body.exits.includes(pc);
      const halt = await (runsFreely ? this.runTo(thread, body.exits, 0n) : this.next(thread));
      if (isReturn || !isUndisturbed(halt)) return halt;
    }
  }

  private bodyAround(
    pc: bigint,
    disassembler: Disassembler,
  ): { start: bigint; end: bigint; exits: bigint[] } {
    const { objects, cpu } = this.session;
    const { object, symbol } = locateIn(objects, pc) ?? {};
    const start = pc - BigInt(symbol?.offset ?? 0);
    const found = object && symbol && findSymbols([object], symbol.name).find((it) => it.address === start);
    const end = start + BigInt(found?.size ?? 0);
    const exits: bigint[] = [];
    for (let at = start; at < end;) {
      const instruction = disassembleAt(disassembler, cpu.memory, at);
      if (instruction === undefined) break;
      const { flow, target = end, length } = instruction;
      if (flow !== "next" && (flow !== "jump" || target < start || target >= end)) exits.push(at);
      at += BigInt(length);
    }
    return { start, end, exits };
  }

  private functionAt(address: number): number | undefined {
    const symbol = locateIn(this.session.objects, address)?.symbol;
    return symbol && address - symbol.offset;
  }

  /** Other threads pass the addresses, and so do calls that are deeper than `depth`, a stack pointer. */
  private async runTo(thread: DebugThread, addresses: readonly bigint[], depth: bigint): Promise<Halt> {
    const goals = addresses.map((address) => this.session.breakAt(address));
    try {
      for (;;) {
        const halt = await this.resume();
        if (halt.kind !== "breakpoint") return halt;
        const breakpoints = halt.breakpoints.filter((breakpoint) => !goals.includes(breakpoint));
        const isGoal = breakpoints.length < halt.breakpoints.length && halt.thread === thread;
        if (isGoal && thread.withRegisters(stackPointer) >= depth)
          return { kind: "step", thread, breakpoints };
        if (breakpoints.length > 0) return { ...halt, breakpoints };
      }
    } finally {
      for (const goal of goals) this.session.remove(goal);
    }
  }

  private async instructionOf(thread: DebugThread): Promise<Disassembled | undefined> {
    const disassembler = await loadDisassembler(this.session.cpu.isa);
    return thread.withRegisters((cpu) => disassembleAt(disassembler, cpu.memory, cpu.pc));
  }
}
