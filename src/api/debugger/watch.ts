// A run that is traced or measured. The code behind each kind of watching loads only if it is wanted.
import type { ArchitectureRecord } from "../../arch/record.js";
import type { RunStatistics } from "../../debug/reports/stats.js";
import type { EventLog } from "../../debug/traces/events.js";
import type { TracePoints, UnusedPoint, TraceRequest } from "../../debug/traces/trace-points.js";
import { boot } from "../../parent/boot.js";
import type { Program } from "../../parent/program.js";
import { Execution } from "../execution.js";
import { bootOptionsFor, type StartOptions } from "../load/boot-options.js";
import type { Platform } from "../platform.js";

export interface WatchOptions {
  /** Takes the traces, dumps and figures. */
  readonly log: EventLog;
  /** They take the program's one debugging session. */
  readonly points?: TraceRequest;
  readonly systemCalls?: boolean;
  readonly statistics?: boolean;
  /** Hears, when the run ends, of each name or address among the points that could not work. */
  onUnused(point: UnusedPoint): void;
}

export class WatchedExecution extends Execution {
  constructor(
    program: Program<ArchitectureRecord>,
    platform: Platform,
    private readonly watch: WatchOptions,
    private readonly statistics: RunStatistics | undefined,
    private readonly tracePoints: TracePoints | undefined,
  ) {
    super(program, platform);
  }

  /** Writes the run's figures to the log, if they were wanted. */
  reportStatistics(): void {
    this.statistics?.report(this.watch.log);
  }

  protected override stopped(): void {
    this.statistics?.stop();
    for (const point of this.tracePoints?.finish() ?? []) this.watch.onUnused(point);
  }
}

/** As `startProgram`. */
export async function startWatched(
  path: string,
  options: StartOptions,
  platform: Platform,
  watch: WatchOptions,
): Promise<WatchedExecution> {
  const { log, points } = watch;
  const given = await bootOptionsFor(path, options, platform);
  const stats = watch.statistics ? await import("../../debug/reports/stats.js") : undefined;
  const strace = watch.systemCalls ? await import("../../debug/traces/strace.js") : undefined;
  const statistics = stats && new stats.RunStatistics();
  const observed = {
    ...given,
    tally: statistics?.tally,
    linker: { ...given.linker, observer: statistics },
    linux: { ...given.linux, observer: strace && new strace.SystemCallTracer(log) },
  };
  const program = statistics?.boot(() => boot(observed)) ?? boot(observed);
  const tracePoints = points && (await followPoints(program, log, points));
  return new WatchedExecution(program, platform, watch, statistics, tracePoints);
}

async function followPoints(
  program: Program<ArchitectureRecord>,
  log: EventLog,
  points: TraceRequest,
): Promise<TracePoints> {
  const { Session } = await import("../../debug/session/session.js");
  const { TracePoints } = await import("../../debug/traces/trace-points.js");
  const tracePoints = new TracePoints(await Session.open(program), log, points);
  await tracePoints.prepare();
  return tracePoints;
}
