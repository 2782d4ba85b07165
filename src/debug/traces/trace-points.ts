// The places at which a run is to be dumped or traced, and the dump at a breakpoint.
import { hex, printable } from "../../../base/text.js";
import type { AddressRange } from "../../../memory/watch.js";
import type { LoadedObject } from "../../linker/object.js";
import type { EventLog } from "./events.js";
import { findSymbols } from "../symbols/find.js";
import { ALL, flagsAsData, formatRegisters, GENERAL, registersAsData } from "../registers.js";
import type { Arrival, Breakpoint, Session } from "../session/session.js";
import { InstructionTracer, placeIn } from "./trace.js";

export interface TraceRequest {
  /** Symbols and addresses. */
  readonly breaks: readonly (string | bigint)[];
  /** Symbols and objects. None stands for all code, and undefined for no trace. */
  readonly traced: readonly string[] | undefined;
  /** Whether a dump has the floating-point and vector registers too. */
  readonly allRegisters: boolean;
}

/** A name or an address that could not work. */
export interface UnusedPoint {
  readonly use: "break" | "trace";
  readonly name: string;
  readonly problem: string;
}

interface Point {
  readonly use: UnusedPoint["use"];
  readonly name: string;
  readonly breakpoint: Breakpoint;
  hits: number;
}

/** Why a name has given no code, by what was found under it. */
const problems = {
  nothing: "was never found",
  data: "is data, not code",
  ifunc: "is an IFUNC: name the function that it selects",
} as const;

const ADDRESS_SPACE_END = 2n ** 64n;

/** For a label in assembly, which has no size: the bytes that a trace shows under its name. */
function extentOf(object: LoadedObject, start: number): number {
  let [within, beyond] = [0, object.end - start];
  while (beyond - within > 1) {
    const offset = Math.floor((within + beyond) / 2);
    if (object.symbolAt(start + offset)?.offset === offset) within = offset;
    else beyond = offset;
  }
  return within + 1;
}

/** Follows the first process of a run, dumping and tracing, and never holds it. */
export class TracePoints {
  private readonly breaks: Point[];
  private readonly traced: Point[];
  private readonly tracer: InstructionTracer | undefined;
  /** By use and name. */
  private readonly found = new Map<string, "code" | "data" | "ifunc">();

  constructor(
    private readonly session: Session,
    private readonly log: EventLog,
    private readonly points: TraceRequest,
  ) {
    this.breaks = [...new Set(points.breaks)].map((place) =>
      typeof place === "string"
        ? this.named("break", place)
        : { use: "break", name: hex(place), breakpoint: session.breakAt(place), hits: 0 },
    );
    this.traced = [...new Set(points.traced)].map((name) => this.named("trace", name));
    const ranges = this.traced.map(({ breakpoint }) => breakpoint);
    if (points.traced?.length === 0) ranges.push(session.breakAt(0n, ADDRESS_SPACE_END));
    if (points.traced) this.tracer = new InstructionTracer(session, log, ranges);
    session.listen((event) => {
      const hold = this.tracer?.hear(event);
      if ("breakpoints" in event) this.dump(event);
      return hold;
    });
  }

  async prepare(): Promise<void> {
    await this.tracer?.prepare();
  }

  /** The user has to hear of what this returns, so that silence is not taken for an answer. */
  finish(): UnusedPoint[] {
    this.tracer?.flush();
    return [...this.breaks, ...this.traced].flatMap(({ use, name, hits }) => {
      const kind = this.found.get(`${use} ${name}`) ?? "nothing";
      if (kind === "code" || hits > 0) return [];
      const problem = use === "break" && name.startsWith("0x") ? "was never reached" : problems[kind];
      return { use, name, problem };
    });
  }

  private named(use: Point["use"], name: string): Point {
    const key = `${use} ${name}`;
    const isWhole = use === "trace";
    const place = (object: LoadedObject): AddressRange[] => {
      if (isWhole && [object.name, object.fileName].includes(name)) {
        this.found.set(key, "code");
        return [{ start: BigInt(object.start), end: BigInt(object.end) }];
      }
      return findSymbols([object], name).flatMap(({ kind, address, size }) => {
        if (this.found.get(key) !== "code") this.found.set(key, kind);
        return kind === "code"
          ? [
              {
                start: address,
                end: address + BigInt(isWhole ? size || extentOf(object, Number(address)) : 1),
              },
            ]
          : [];
      });
    };
    return { use, name, breakpoint: this.session.breakWhere(place), hits: 0 };
  }

  private dump({ thread, breakpoints }: Arrival): void {
    const { session } = this;
    const { program } = session;
    const groups = this.points.allRegisters ? ALL : GENERAL;
    for (const point of this.breaks) {
      if (!breakpoints.includes(point.breakpoint)) continue;
      const { name } = point;
      const hit = ++point.hits;
      const [pc, place] = placeIn(session, session.cpu.pc).split(/ (.*)/s);
      const whose = session.threads.length > 1 ? ` in thread ${thread.id}` : "";
      this.log.write(
        "break",
        () => ({
          name,
          hit,
          tid: thread.id,
          pc,
          place,
          registers: registersAsData(program, groups),
          flags: flagsAsData(program, groups),
        }),
        () => [
          `elfhost: break ${printable(name)}, hit ${hit}${whose}: ${pc} ${place ?? ""}`.trimEnd(),
          ...formatRegisters(program, groups),
        ],
      );
    }
  }
}
