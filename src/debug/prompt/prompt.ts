import { ElfhostError, phrasesOf } from "../../../base/errors.js";
import type { Phrase } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Exit, FatalTrap } from "../../linux/process/exit.js";
import { signalName } from "../../linux/signals/numbers.js";
import { locateIn } from "../../parent/locate.js";
import { faultReport } from "../reports/report.js";
import { describeCode, type Locator } from "../symbols/addresses.js";
import type { Paint } from "../colour.js";
import { ALL, type RegisterReading, readRegisters } from "../registers.js";
import type { DebugThread, Session } from "../session/session.js";
import { parseCommand } from "./commands.js";
import { evaluate, evaluateAddress, type Scope } from "./expressions.js";
import type { ExamineFormat } from "./formats.js";
import { differenceIn } from "./gdb-words.js";
import { pltEntryAt } from "./got.js";
import { Mistake } from "./mistake.js";
import { type MotionEnd, Motion } from "./motion.js";
import { UserPoints } from "./points.js";
import type { ExpressionValue } from "./values.js";
import { showPlace } from "./views.js";

/** The prompt's way to its user. */
export interface Console {
  readonly paint: Paint;
  /** Whether commands come from a terminal, and not from a script. */
  readonly isTyped: boolean;
  /** The next command, or undefined at the end of the input. */
  read(): Promise<string | undefined>;
  print(lines: readonly string[]): void;
  /** In the front end's words. */
  word(text: Phrase): string;
  reportExit(exit: Exit): Promise<void>;
  /** Returns the exit status for an error that has ended the run. */
  reportFailure(error: unknown): Promise<number>;
}

/** The state that commands share, and the loop that reads them. */
export class Prompt {
  readonly motion: Motion;
  readonly points: UserPoints;
  /** The one that commands are about. */
  thread: DebugThread;
  /** Each thread's registers as they were when the guest last went on. */
  previous = new Map<DebugThread, RegisterReading[]>();
  wantsToQuit = false;
  hasMoved = false;
  format: ExamineFormat = { letter: "x", bytes: 4 };
  private readonly notesShown = new Set<string>();
  private halt: MotionEnd | undefined;
  /** Set once the run has ended. */
  private status: number | undefined;

  constructor(
    readonly session: Session,
    readonly console: Console,
  ) {
    this.motion = new Motion(session);
    this.points = new UserPoints(session, this.describe);
    this.thread = session.thread;
    session.listen((event) => {
      if (event.kind !== "objects" || !event.isExec) return;
      console.print([`the guest executes ${printable(event.added[0]?.file.path ?? "another program")}`]);
    });
  }

  /** Among the session's objects, which need not be read anew under the guest linker. */
  readonly locate: Locator["locate"] = (address) => {
    const location = locateIn(this.session.objects, address);
    return (
      location && { ...location, symbol: pltEntryAt(location.object, Number(address)) ?? location.symbol }
    );
  };

  readonly describe = (address: bigint): string => describeCode(this, address);

  /** The trap that has stopped firmware for good, if one has. */
  get fatalTrap(): FatalTrap | undefined {
    const exit = this.halt && "exit" in this.halt ? this.halt.exit : undefined;
    return exit?.kind === "signal" ? exit.trap : undefined;
  }

  /** Returns the guest's exit status, or 0 if it is left before its end. */
  async run(): Promise<number> {
    await this.show(await this.motion.resume());
    // A program that cannot be started leaves nothing to look at.
    if (this.status !== undefined) return this.status;
    while (!this.wantsToQuit) {
      const line = await this.console.read();
      if (line === undefined) break;
      await this.execute(line);
    }
    // A fault that nobody handles is the guest's end, whether or not the user stays for it.
    if (this.halt?.kind === "fault" || this.halt?.kind === "crash") {
      const halt = await this.motion.step(this.halt.thread);
      if (halt.kind === "exit") return halt.exit.status;
    }
    await this.motion.abandon();
    return this.status ?? 0;
  }

  address(text: string): bigint {
    return this.thread.withRegisters((cpu) => evaluateAddress(this.scopeOf(cpu), text));
  }

  evaluate(text: string): ExpressionValue {
    return this.thread.withRegisters((cpu) => evaluate(this.scopeOf(cpu), text));
  }

  /** Lets the guest run, and shows where it stops. */
  async go(move: (thread: DebugThread) => Promise<MotionEnd>): Promise<MotionEnd> {
    if (this.status !== undefined)
      throw new Mistake(`the guest has ended with status ${this.status}; it can only be looked at`);
    const { session } = this;
    const read = (): RegisterReading[] => readRegisters(session.program, ALL);
    this.previous = new Map(session.threads.map((thread) => [thread, thread.withRegisters(read)]));
    this.points.rememberValues();
    this.hasMoved = true;
    const halt = await move(this.thread);
    await this.show(halt);
    return halt;
  }

  private scopeOf(cpu: Cpu): Scope {
    const { objects, support } = this.session;
    return { cpu, objects, gdb: support.gdb };
  }

  private async execute(line: string): Promise<void> {
    try {
      const parsed = parseCommand(line);
      if (parsed) this.console.print((await parsed.command.run(this, parsed.rest)) ?? []);
    } catch (error) {
      if (!(error instanceof Mistake || error instanceof ElfhostError)) throw error;
      const text = this.console.word(error instanceof Mistake ? error.text : phrasesOf(error).message);
      this.console.print([`${this.console.paint("error", "error:")} ${printable(text)}`]);
    }
    if (this.console.isTyped) this.noteDifference(line);
  }

  private noteDifference(line: string): void {
    const note = differenceIn(line);
    if (note === undefined || this.notesShown.has(note)) return;
    this.notesShown.add(note);
    this.console.print([`note: ${note}`]);
  }

  private async show(halt: MotionEnd): Promise<void> {
    const { console, session } = this;
    this.halt = halt;
    if (halt.kind === "error" || halt.kind === "exit") {
      this.thread = session.thread;
      if (halt.kind === "exit" && halt.exit.kind === "signal") await console.reportExit(halt.exit);
      if (halt.kind === "exit") console.print([`the guest ended with status ${halt.exit.status}`]);
      this.status = halt.kind === "exit" ? halt.exit.status : await console.reportFailure(halt.error);
      return;
    }
    this.thread = halt.thread;
    const reason = this.reasonFor(halt);
    const where = session.threads.length > 1 ? ` in thread ${halt.thread.id}` : "";
    const failure =
      halt.kind === "fault" ? halt : halt.kind === "crash" && halt.exit.kind === "signal" && halt.exit;
    if (reason) console.print([console.paint(failure ? "error" : "strong", reason + where)]);
    if (failure) console.print(await faultReport(session.program, failure, console.word));
    console.print(await showPlace(this));
  }

  private reasonFor(halt: Exclude<MotionEnd, { kind: "exit" | "error" }>): string | undefined {
    if (halt.kind === "watchpoint") return this.points.hitWatchpoint(halt.hit);
    if (halt.kind === "fault") {
      const { cpu, program } = this.session;
      const { info } = program.architecture.linux.signalFrames.exception(cpu, halt.fault);
      return `fault, with ${signalName(info.signal)} yet to be delivered`;
    }
    if (halt.kind === "crash") return "fatal trap; going on ends the run";
    if (halt.kind === "halt") return halt.reason;
    if (halt.kind === "start")
      return "stopped before the program's first instruction; help lists the commands";
    if (halt.kind === "interrupt") return "interrupted";
    if (halt.kind === "signal") return `${signalName(halt.info.signal)} is yet to be delivered`;
    return halt.breakpoints.length > 0 ? this.points.hitBreakpoints(halt.breakpoints) : undefined;
  }
}
