// A trace: each instruction, and the registers that it changed.
import { hex } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { TrapCause } from "../../../cpu/hart.js";
import { describeTrap, describeTrapRegisters, trapAsData } from "../reports/traps.js";
import { describeCode, locatorOf } from "../symbols/addresses.js";
import { disassembleAt, type Disassembler } from "../disassemble.js";
import type { EventLog } from "./events.js";
import type { Arrival, Breakpoint, DebugThread, Session, SessionEvent } from "../session/session.js";

/** Where the columns of the instruction and of its changes begin. */
const INSTRUCTION_COLUMN = 40;
const CHANGES_COLUMN = 72;

/** An instruction whose effect is not known yet. After a system call, other threads may run first. */
interface Begun {
  readonly pc: bigint;
  readonly place: string;
  readonly text: string;
  readonly registers: readonly bigint[];
  /** The CPU's count before it. */
  readonly count: number;
}

const readAll = (cpu: Cpu): bigint[] => cpu.isa.registers.map(({ read }) => read(cpu));

/** `0x… object!symbol+offset` in the process that a session follows. */
export function placeIn({ objects }: Session, address: bigint): string {
  return describeCode(locatorOf(objects), address);
}

/** Steps through the instructions that `traced` covers. All others run as fast as ever. */
export class InstructionTracer {
  private readonly begun = new Map<DebugThread, Begun>();
  private disassembler!: Disassembler;
  private showsIds = false;
  /** One that came in code that is not traced. It is shown if its handler is. */
  private unseenTrap: { readonly cause: TrapCause; readonly count: number } | undefined;

  constructor(
    private readonly session: Session,
    private readonly log: EventLog,
    private readonly traced: readonly Breakpoint[],
  ) {}

  /** Comes before the run, and again after `exec`, which may change the architecture. */
  async prepare(): Promise<void> {
    this.disassembler = await this.session.support.loadDisassembler();
  }

  hear(event: SessionEvent): void | Promise<void> {
    if (event.kind === "objects" && event.isExec) {
      this.flush();
      return this.prepare();
    }
    if (event.kind === "fault") this.write(event.thread, {}, true);
    else if (event.kind === "trap") this.noteTrap(event.thread, event.cause);
    else if (event.kind === "crash") this.flush();
    else if ("breakpoints" in event) this.arrive(event);
  }

  /** Shows the instructions that never came back, such as the system call that exits. */
  flush(): void {
    for (const thread of this.begun.keys()) this.write(thread, {});
  }

  private arrive({ thread, breakpoints }: Arrival): void {
    const { session } = this;
    const { cpu } = session;
    const previous = this.begun.get(thread);
    const isTraced = breakpoints.some((breakpoint) => this.traced.includes(breakpoint));
    if (previous === undefined && !isTraced) return;
    const registers = readAll(cpu);
    if (previous) this.write(thread, this.changesSince(previous, registers));
    if (!isTraced) return;
    const { pc, memory, instructions: count } = cpu;
    if (this.unseenTrap?.count === count) this.writeTrap(thread, this.unseenTrap.cause);
    const text = disassembleAt(this.disassembler, memory, pc)?.text ?? "(unmapped)";
    this.begun.set(thread, { pc, place: placeIn(session, pc), text, registers, count });
    this.showsIds ||= session.threads.length > 1;
    session.step(thread);
  }

  private changesSince(before: Begun, registers: readonly bigint[]): Record<string, string> {
    const { cpu, support } = this.session;
    const changes: Record<string, string> = {};
    cpu.isa.registers.forEach(({ name }, index) => {
      if (registers[index] !== before.registers[index] && !support.counters?.includes(name))
        changes[name] = hex(registers[index]);
    });
    return changes;
  }

  private noteTrap(thread: DebugThread, cause: TrapCause): void {
    const { cpu } = this.session;
    const previous = this.begun.get(thread);
    if (previous === undefined) return void (this.unseenTrap = { cause, count: cpu.instructions });
    if (cause.fault) this.write(thread, {}, true);
    else this.write(thread, this.changesSince(previous, readAll(cpu)));
    this.writeTrap(thread, cause);
  }

  private writeTrap({ id }: DebugThread, cause: TrapCause): void {
    this.unseenTrap = undefined;
    this.log.write(
      "trap",
      () => ({ tid: id, ...trapAsData(cause) }),
      () => `--- ${describeTrap(cause)}: ${describeTrapRegisters(cause)} ---`,
    );
  }

  private write(thread: DebugThread, changes: Readonly<Record<string, string>>, faulted?: true): void {
    const begun = this.begun.get(thread);
    if (begun === undefined) return;
    this.begun.delete(thread);
    const { pc, place, text, count } = begun;
    // It has not run: a limit came first, or a component has returned to the host, where there is no instruction.
    // A semihosting call has run, although the CPU does not count it.
    const { cpu, isFirmware } = this.session;
    if (!faulted && count === cpu.instructions && !(isFirmware && pc !== cpu.pc)) return;
    this.log.write(
      "instruction",
      () => ({ tid: thread.id, pc: hex(pc), place: place.split(/ (.*)/s)[1], text, changes, faulted }),
      () => {
        const effect = faulted
          ? "(faults)"
          : Object.entries(changes)
              .map((pair) => pair.join("="))
              .join(" ");
        const start = `${place.padEnd(INSTRUCTION_COLUMN - 2)}  ${text}`.padEnd(CHANGES_COLUMN - 2);
        return `${this.showsIds ? `[pid ${thread.id}] ` : ""}${start}  ${effect}`.trimEnd();
      },
    );
  }
}
