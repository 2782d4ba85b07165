// The user's breakpoints and watchpoints, by number.
import { hex, printable } from "../../../base/text.js";
import { READ, WRITE } from "../../../memory/page.js";
import type { WatchHit, Watchpoint } from "../../../memory/watch.js";
import { findSymbols } from "../symbols/find.js";
import { deviceIn, peek } from "../peek.js";
import type { Breakpoint, Session } from "../session/session.js";
import { chosenFor } from "./got.js";
import { Mistake } from "./mistake.js";
import { littleEndian } from "./values.js";

export const accessNames = { write: WRITE, read: READ, access: READ | WRITE } as const;

/** A value that is longer is not shown. */
const LONGEST_VALUE = 16;

interface Point {
  readonly point: Breakpoint | Watchpoint;
  /** As the user wrote it. */
  readonly text: string;
  hits: number;
  /** Whether its first hit deletes it. */
  readonly isTemporary?: boolean;
  /** What a watchpoint's bytes held when the guest last went on. */
  value?: string;
}

export class UserPoints {
  private readonly points = new Map<number, Point>();
  private lastNumber = 0;

  constructor(
    private readonly session: Session,
    private readonly describe: (address: bigint) => string,
  ) {}

  breakAt(address: bigint, text: string, isTemporary = false): string[] {
    return this.add(this.session.breakAt(address), text, isTemporary);
  }

  breakAtSymbol(name: string, isTemporary = false): string[] {
    const { session } = this;
    const found = findSymbols(session.objects, name);
    if (found.length > 0 && found.every(({ kind }) => kind === "data"))
      throw new Mistake(`${name} is data, not code; try watch ${name}`);
    const notes: string[] = [];
    const breakpoint = session.breakWhere((object) =>
      findSymbols([object], name).flatMap((symbol) => {
        if (symbol.kind === "data") return [];
        const { machine } = session.program.architecture;
        const start =
          symbol.kind === "ifunc" ? chosenFor(symbol, machine, session.cpu.memory) : symbol.address;
        if (start === undefined) notes.push("  it is an indirect function, and this is only its resolver");
        return [{ start: start ?? symbol.address, end: (start ?? symbol.address) + 1n }];
      }),
    );
    return [...this.add(breakpoint, name, isTemporary), ...notes];
  }

  watch(watchpoint: Watchpoint, text: string): string[] {
    return this.add(this.session.watch(watchpoint), text);
  }

  /** All, if no number is given. */
  delete(numbers: readonly number[]): string[] {
    const unknown = numbers.find((number) => !this.points.has(number));
    if (unknown !== undefined) throw new Mistake(`there is no breakpoint or watchpoint ${unknown}`);
    const doomed = [...this.points].filter(([number]) => numbers.length === 0 || numbers.includes(number));
    for (const [number, { point }] of doomed) {
      this.session.remove(point);
      this.points.delete(number);
    }
    return [
      doomed.length === 0 ? "nothing to delete" : `deleted ${doomed.map(([number]) => number).join(", ")}`,
    ];
  }

  list(): string[] {
    if (this.points.size === 0) return ["no breakpoints or watchpoints"];
    return [...this.points].flatMap(([number, entry]) => this.linesOf(number, entry));
  }

  /** To be called before the guest goes on, as a system call changes watched bytes unseen. */
  rememberValues(): void {
    for (const entry of this.points.values())
      if ("accesses" in entry.point) entry.value = this.valueOf(entry.point);
  }

  /** Counts a hit, and names it. */
  hitBreakpoints(breakpoints: readonly Breakpoint[]): string {
    return `breakpoint ${breakpoints.map((breakpoint) => this.count(breakpoint)[0]).join(", ")}`;
  }

  hitWatchpoint({ watchpoint, access, address }: WatchHit): string {
    const [number, { text, value: before }] = this.count(watchpoint);
    const now = this.valueOf(watchpoint);
    const values = now === undefined ? "" : access === "write" ? `: ${before} -> ${now}` : `: ${now}`;
    return `watchpoint ${number}, ${access} of ${printable(text)} at ${hex(address)}${values}`;
  }

  private count(point: Breakpoint | Watchpoint): [number, Point] {
    const found = [...this.points].find(([, entry]) => entry.point === point);
    if (found === undefined) throw new Error("a stop at a point that is not the user's");
    found[1].hits++;
    if (found[1].isTemporary) this.delete([found[0]]);
    return found;
  }

  private valueOf({ start, end }: Watchpoint): string | undefined {
    const length = Number(end - start);
    const { memory } = this.session.cpu;
    if (length > LONGEST_VALUE || deviceIn(memory, start, length)) return undefined;
    const bytes = peek(memory, start, length);
    return bytes.length < length ? "unmapped" : hex(littleEndian(bytes));
  }

  private add(point: Breakpoint | Watchpoint, text: string, isTemporary = false): string[] {
    const entry = { point, text, hits: 0, isTemporary };
    this.points.set(++this.lastNumber, entry);
    return this.linesOf(this.lastNumber, entry);
  }

  private linesOf(number: number, { point, text, hits, isTemporary }: Point): string[] {
    const count = isTemporary
      ? ", for one hit"
      : hits === 0
        ? ""
        : `, hit ${hits === 1 ? "once" : `${hits} times`}`;
    if ("accesses" in point) {
      const [access] = Object.entries(accessNames).find(([, bits]) => bits === point.accesses) ?? [];
      const bytes = `${point.end - point.start} bytes at ${hex(point.start)}`;
      return [`watchpoint ${number} on ${access} of ${printable(text)}, ${bytes}${count}`];
    }
    if (point.ranges.length === 0)
      return [`breakpoint ${number} is pending: no loaded object defines ${printable(text)}${count}`];
    return point.ranges.map(({ start }) => `breakpoint ${number} at ${this.describe(start)}${count}`);
  }
}
