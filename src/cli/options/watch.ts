// The options that watch a run. The code behind each is loaded only if it is given.
import type { Phrase } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import type { EventLog } from "../../debug/traces/events.js";
import type { RunStatistics } from "../../debug/reports/stats.js";
import type { TraceRequest, TracePoints } from "../../debug/traces/trace-points.js";
import { boot, type BootOptions } from "../../parent/boot.js";
import type { Program } from "../../parent/program.js";
import type { Invocation, Option } from "../command-line.js";
import { tracePrinter } from "../output.js";
import * as value from "./values.js";
import { withFlags } from "../vocabulary.js";

export const debugOptions = {
  regs: { describe: "show every register when the run ends" },
  break: { value: "SYMBOL|ADDRESS", describe: "show the registers at each hit, and go on; repeatable" },
  trace: { describe: "show each instruction and the registers that it changes" },
  "trace-only": { value: "NAME", describe: "trace only this symbol or object; repeatable" },
  strace: { describe: "show system calls and signals" },
  stats: { describe: "show instructions, relocations and time per phase when the run ends" },
  json: { describe: "print dumps, traces and figures as JSON, an object to a line" },
} satisfies Record<string, Option>;

const place: value.ValueKind<string | bigint> = {
  expected: "a symbol, or an address such as 0x10450",
  parse(text) {
    if (/^0x0*[\da-f]{1,16}$/i.test(text)) return BigInt(text);
    return /^\D/.test(text) ? text : undefined;
  },
};

/** What the command line asks to see of a run. */
export class Watch {
  readonly wanted: { readonly registers: boolean; readonly json: boolean };
  private readonly options: value.OptionValues<keyof typeof debugOptions>;
  private readonly points: TraceRequest | undefined;
  private log: EventLog | undefined;
  private statistics: RunStatistics | undefined;
  private tracePoints: TracePoints | undefined;

  constructor(invocation: Invocation) {
    const options = (this.options = new value.OptionValues(invocation.options));
    this.wanted = { registers: options.isSet("regs"), json: options.isSet("json") };
    const breaks = options.all("break", place);
    const only = options.all("trace-only", value.name);
    const traced = options.isSet("trace") || only.length > 0 ? only : undefined;
    if (traced || breaks.length > 0) this.points = { breaks, traced, allRegisters: this.wanted.registers };
  }

  /** Whether it needs the program's one debugging session. */
  get stopsGuest(): boolean {
    return this.points !== undefined;
  }

  async boot(given: BootOptions<ArchitectureRecord>): Promise<Program<ArchitectureRecord>> {
    const { options, points } = this;
    if (!points && !(["strace", "stats", "json"] as const).some((name) => options.isSet(name)))
      return boot(given);
    const { EventLog } = await import("../../debug/traces/events.js");
    const log = (this.log = new EventLog(tracePrinter(given.limits?.timeoutSeconds), this.wanted.json));
    if (options.isSet("stats"))
      this.statistics = new (await import("../../debug/reports/stats.js")).RunStatistics();
    const observed = await this.observe(given, log);
    const program = this.statistics?.boot(() => boot(observed)) ?? boot(observed);
    if (points) {
      const { TracePoints } = await import("../../debug/traces/trace-points.js");
      const { Session } = await import("../../debug/session/session.js");
      this.tracePoints = new TracePoints(await Session.open(program), log, points);
      await this.tracePoints.prepare();
    }
    return program;
  }

  /** Comes as soon as the run ends, however it does, and before the exit report. */
  stop(): void {
    this.statistics?.stop();
    for (const { use, name, problem } of this.tracePoints?.finish() ?? []) {
      const option = use === "break" ? "--break" : "--trace-only";
      this.log?.write(
        "unused",
        () => ({ option, name, problem }),
        () => `elfhost: ${option} ${printable(name)} ${problem}`,
      );
    }
  }

  /** Comes last. */
  reportStatistics(): void {
    if (this.log) this.statistics?.report(this.log);
  }

  private async observe(
    given: BootOptions<ArchitectureRecord>,
    log: EventLog,
  ): Promise<BootOptions<ArchitectureRecord>> {
    const { statistics } = this;
    const strace = this.options.isSet("strace") ? await import("../../debug/traces/strace.js") : undefined;
    const asEvent = (event: string, inText?: (line: Phrase) => void): typeof inText =>
      inText && log.isJson
        ? (message): void =>
            log.write(
              event,
              () => ({ message: withFlags(message) }),
              () => withFlags(message),
            )
        : inText;
    return {
      ...given,
      tally: statistics?.tally,
      linker: { ...given.linker, observer: statistics, verbose: asEvent("linker", given.linker?.verbose) },
      linux: {
        ...given.linux,
        observer: strace && new strace.SystemCallTracer(log),
        notice: asEvent("notice", given.linux?.notice),
      },
    };
  }
}
