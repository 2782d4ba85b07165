// The host calls a guest's function: on one of its threads, under the scheduler, so that the function may wait.
import { ElfhostError } from "../../base/errors.js";
import type { CallLayout, ScalarValue } from "../../cpu/call-layout.js";
import type { Cpu } from "../../cpu/cpu.js";
import { EXECUTE, PAGE_SIZE, READ } from "../../memory/page.js";
import { WINDOW_SIZE } from "../../memory/window.js";
import type { Kernel } from "../linux/process/kernel.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { Thread } from "../linux/process/thread.js";
import { endedInCall } from "./call-errors.js";
import type { Program } from "./program.js";
import { PendingCall } from "./run/pending-call.js";

export interface Call {
  /** For messages, and safe to print. */
  readonly name: string;
  readonly address: bigint;
  readonly layout: CallLayout;
  readonly values: readonly ScalarValue[];
  /** The function's frame goes below this. */
  readonly stackTop: number;
}

const RETURN_PAGE = "[return to host]";
/** Above the stack, where it moves no other mapping. */
const RETURN_PLACE = WINDOW_SIZE - 4 * PAGE_SIZE;
/** An unwinder looks at the byte before a return address. */
const RETURN_OFFSET = 16;
/** Well before JavaScript's stack ends, which could happen anywhere, and above the limit for host functions. */
const MOST_PENDING = 128;

const callers = new WeakMap<Program, Caller>();

/** A Linux program has one, for all its processes. */
export function callerOf(program: Program): Caller {
  const { kernel } = program;
  if (kernel === undefined)
    throw new ElfhostError("NOT_IMPLEMENTED", "calling a component's functions is not implemented");
  const caller = callers.get(program) ?? new Caller(program, kernel);
  callers.set(program, caller);
  return caller;
}

/**
 * A function returns to a system call instruction of ours, which costs far less than a fault would. Calls nest: a
 * function may reach a host function or a hook, which calls again.
 */
export class Caller {
  /** Outermost first, whatever their threads. */
  readonly pending: PendingCall[] = [];
  /** How many functions have returned. Each has run one instruction that is not the guest's. */
  returns = 0;
  private readonly returnAddresses = new WeakMap<Cpu, { address: bigint; end: number }>();
  private readonly returnEnds = new Set<number>();

  constructor(
    private readonly program: Program,
    readonly kernel: Kernel,
  ) {
    kernel.scheduler.isReturnToHost = (thread): boolean => this.noteReturn(thread);
  }

  /** Whether an address is that of the trap that functions return to, or right after it. */
  isReturnTrap(cpu: Cpu, address: bigint): boolean {
    const known = this.returnAddresses.get(cpu);
    return known !== undefined && address >= known.address && address <= known.end;
  }

  /**
   * Calls from the middle of whatever the thread is doing. Afterwards its registers are as before, but for the
   * floating-point environment. If the process has ended, they are left for the report.
   */
  interrupt(thread: Thread, call: Call): ScalarValue | undefined {
    const { scheduler } = this.kernel;
    const { process } = thread;
    const { cpu } = process;
    if (process.exit) throw endedInCall(process.exit, call.name, process);
    if (thread !== scheduler.current || !thread.canRun || thread.resumption)
      throw new ElfhostError("USAGE", `cannot call ${call.name} while the guest's thread is not running`, [
        ["hint", "call it from a host function or a hook"],
      ]);
    if (this.pending.length >= MOST_PENDING)
      throw new ElfhostError(
        "LIMIT_REACHED",
        `${call.name} is called with ${MOST_PENDING} calls under way already`,
        [["hint", "a hook also hears of the calls that it makes itself"]],
      );
    const interrupted = cpu.save();
    const { floatEnvironment } = cpu.isa.convention;
    try {
      scheduler.withOwnTurn(() => this.finish(this.enter(thread, call)));
      const result = call.layout.readResult(cpu);
      const environment = floatEnvironment.map((slot) => cpu.get(slot));
      cpu.restore(interrupted);
      floatEnvironment.forEach((slot, index) => cpu.set(slot, environment[index]));
      return result;
    } catch (error) {
      if (!thread.hasEnded && process.cpu === cpu) {
        this.takeBack(thread);
        cpu.restore(interrupted);
      }
      throw error;
    }
  }

  /** Sets the thread, which is on the CPU, going. `finish` or `leave` has to follow. */
  enter(thread: Thread, { name, address, layout, values, stackTop }: Call): PendingCall {
    const { cpu } = thread.process;
    const trap = this.returnAddresses.get(cpu) ?? this.mapReturnPage(thread.process);
    const stackPointer = layout.enter(cpu, address, values, stackTop, trap.address);
    const call = new PendingCall(name, thread, trap.end, stackPointer);
    this.pending.push(call);
    return call;
  }

  /** The same for running on until an address, whose instruction is overwritten for good. */
  enterUntil(thread: Thread, name: string, address: number): PendingCall {
    const end = this.writeTrap(thread.process.cpu, address);
    const call = new PendingCall(name, thread, end);
    this.pending.push(call);
    return call;
  }

  /** Runs the guest, without the event loop, until the function has returned. Its thread is then on the CPU. */
  finish(call: PendingCall): void {
    const { scheduler } = this.kernel;
    const { isSynchronous } = scheduler;
    scheduler.isSynchronous = true;
    try {
      this.program.loop.run(call);
    } finally {
      scheduler.isSynchronous = isSynchronous;
      this.leave(call);
    }
  }

  /** Forgets the innermost call. */
  leave({ thread, state }: PendingCall): void {
    this.pending.pop();
    if (state === "running") return;
    thread.isSuspended = false;
    this.kernel.scheduler.resume(thread);
  }

  /** Puts a thread whose function has failed back on the CPU, out of any system call. */
  takeBack(thread: Thread): void {
    thread.abandonCall();
    this.kernel.scheduler.resume(thread);
  }

  private noteReturn(thread: Thread): boolean {
    const { pending } = this;
    const { cpu } = thread.process;
    const pc = Number(cpu.pc);
    const isOwn = (call: PendingCall): boolean => call.thread === thread && call.end === pc;
    const innermost = pending.findLast(isOwn);
    if (innermost === undefined) {
      if (!this.returnEnds.has(pc)) return false;
      // A child of `fork` has no host to return to.
      thread.process.terminate(0);
      return true;
    }
    const stackPointer = cpu.get(cpu.isa.convention.stackPointer);
    const call = pending.findLast((it) => isOwn(it) && it.stackPointer === stackPointer) ?? innermost;
    // After a `longjmp`, that is not the innermost.
    for (let at = pending.length - 1; pending[at] !== call; at--)
      if (pending[at].thread === thread) pending[at].state = "skipped";
    call.state = "returned";
    // Another thread's call may lie above it on the host's stack, and has to end first.
    thread.isSuspended = true;
    this.returns++;
    return true;
  }

  /** A child of `fork` has the page already. */
  mapReturnPage({ cpu, mappings }: LinuxProcess): { address: bigint; end: number } {
    const { memory } = cpu;
    let page = memory.regions.mappings().find(({ name }) => name === RETURN_PAGE)?.start;
    if (page === undefined) {
      page = mappings.findPlace(PAGE_SIZE, RETURN_PLACE);
      memory.map(page, PAGE_SIZE, READ | EXECUTE, RETURN_PAGE);
    }
    const trap = { address: BigInt(page + RETURN_OFFSET), end: this.writeTrap(cpu, page + RETURN_OFFSET) };
    this.returnAddresses.set(cpu, trap);
    this.returnEnds.add(trap.end);
    return trap;
  }

  /** Returns the address after it. */
  private writeTrap(cpu: Cpu, address: number): number {
    const bytes = Uint8Array.from(this.program.architectures.of(cpu).trapInstruction);
    cpu.memory.write(address, bytes, { force: true });
    return address + bytes.length;
  }
}
