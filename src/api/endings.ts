// How a guest's run has ended, and the reports about that. Their code loads only when one is asked for.
import { ElfhostError } from "../../base/errors.js";
import type { Phrase } from "../../base/phrase.js";
import type { ArchitectureRecord } from "../arch/record.js";
import type { Paint } from "../debug/colour.js";
import type { Exit } from "../linux/process/exit.js";
import type { Program } from "../parent/program.js";
import type { Platform } from "./platform.js";

export interface ReportStyle {
  /** Show every register, however the run ended. */
  readonly registers?: boolean;
  readonly json?: boolean;
  readonly paint?: Paint;
  /** For the settings that a hint names. By default it has the API's words. */
  readonly word?: (text: Phrase) => string;
}

/** The guest has exited, or a signal has killed it. */
export interface GuestEnding {
  readonly kind: "exit";
  readonly status: number;
  readonly signal: string | undefined;
  /** For a crash, why and where it happened. */
  report(style?: ReportStyle): Promise<string[]>;
}

/** An error has ended the run, such as a limit that was reached. */
export interface FailedEnding {
  readonly kind: "failure";
  readonly error: unknown;
  /** What the error does not say: after a deadlock, what each thread waits for. */
  explain(): Promise<string[]>;
  /** `status` is the one that the front end gives the error. */
  report(style: ReportStyle, status: number): Promise<string[]>;
}

export type Ending = GuestEnding | FailedEnding;

/** Makes the endings of one program. Their reports read its memory, so they come before that is freed. */
export class Endings {
  constructor(
    private readonly program: Program<ArchitectureRecord>,
    private readonly platform: Platform,
  ) {}

  exited(exit: Exit): GuestEnding {
    return {
      kind: "exit",
      status: exit.status,
      signal: exit.kind === "signal" ? exit.signal : undefined,
      report: (style = {}) => this.report(exit, exit.status, style),
    };
  }

  failed(error: unknown): FailedEnding {
    const { program } = this;
    return {
      kind: "failure",
      error,
      async explain() {
        if (
          !program.kernel ||
          !(error instanceof ElfhostError) ||
          error.code !== "DEADLOCK" ||
          program.architecture.firmware
        )
          return [];
        const { deadlockReport } = await import("../debug/reports/deadlock.js");
        return deadlockReport(program);
      },
      report: (style, status) => this.report(undefined, status, style),
    };
  }

  private async report(exit: Exit | undefined, status: number, style: ReportStyle): Promise<string[]> {
    const { program, platform } = this;
    const { endReport } = await import("../debug/reports/report.js");
    const withoutCode = !platform.canDisassemble(program.architecture);
    return endReport(program, exit, { ...style, status, withoutCode });
  }
}
