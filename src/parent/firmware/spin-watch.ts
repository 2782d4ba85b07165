// Finds loops that only wait, such as `while (!flag);` or one that reads the timer, so that the host can sleep.
//
// Now and then it follows the guest an instruction at a time, with the timer held still. If two rounds of a loop take
// the registers through the same values, they have stored the same values too, and so will every round after them.
// The exception is an atomic operation that adds to memory and drops the old value.
import type { Cpu, CpuContext } from "../../../cpu/cpu.js";
import type { Hart } from "../../../cpu/hart.js";
import type { VirtBoard } from "../../board/virt.js";

/** In instructions. A look costs up to a millisecond, so they become rare while the guest is at work. */
const [SOON, FIRST_GAP, LONGEST_GAP] = [2_000, 1_000_000, 256_000_000];
const LONGEST_LOOP = 64;
/** A guest that has read devices this often is looked at early. */
const READS_BEFORE_LOOK = 4_000;
/** The first lets go of values from before the timer stood still. */
const ROUNDS = 3;

/** What can end a loop: only an interrupt, or also a device's state, or also the passing of time. */
export type Wait = "interrupt" | "device" | "time";

interface Look {
  readonly rounds: CpuContext[][];
  readonly changes: number;
  readonly reads: number;
  readonly readsOfTime: number;
  /** The lines that the hart has listened to at any step. */
  heard: number;
}

const LINES = ["timer", "external"] as const;

function isSame({ pc, registers }: CpuContext, other: CpuContext | undefined): boolean {
  if (pc !== other?.pc) return false;
  for (let at = 0; at < registers.length; at++) if (registers[at] !== other.registers[at]) return false;
  return true;
}

export class SpinWatch {
  /** The count of instructions at which `check` has more to do. That does not depend on when else it is called. */
  next = FIRST_GAP;
  /** Whether the latest wait is the one before it, going on. */
  isSameWait = false;
  private gap = FIRST_GAP;
  private nextReads = READS_BEFORE_LOOK;
  private readsGap = READS_BEFORE_LOOK;
  private look: Look | undefined;
  /** The loop that the guest was last found in, if it reads devices. */
  private known: { pc: bigint; length: number; changes: number; wait: Wait } | undefined;

  private readonly hart: Hart;
  private readonly board: VirtBoard;

  constructor(
    private readonly cpu: Cpu,
    system: { readonly hart: Hart; readonly board: VirtBoard },
  ) {
    this.hart = system.hart;
    this.board = system.board;
  }

  /** Comes before a device or the timer is read. */
  beforeRead(): void {
    if (this.board.activity.reads < this.nextReads || this.look || this.known) return;
    this.cpu.runAlone();
    this.nextReads = Infinity;
    this.next = 0;
  }

  /** Forgets what it has seen, so that two runs from the same state are looked at in the same way. */
  reset(): void {
    this.rest(FIRST_GAP, READS_BEFORE_LOOK);
  }

  /** Comes between runs. */
  check(): Wait | undefined {
    const { cpu, known } = this;
    if (cpu.instructions < this.next) return undefined;
    this.isSameWait = known?.pc === cpu.pc && known.changes === this.board.activity.changes;
    if (known)
      return this.isSameWait
        ? this.found(known.length, known.wait)
        : this.rest(SOON * LONGEST_LOOP, READS_BEFORE_LOOK);
    return this.follow();
  }

  private follow(): Wait | undefined {
    const { cpu, board } = this;
    const { activity, clint } = board;
    if (this.look === undefined) clint.frozenTime = clint.time;
    // The timer has rung. That cuts an idle guest's look short too, and is no reason to look less often.
    if (clint.frozenTime === undefined)
      return this.rest(Math.max(this.gap, Math.min(4 * this.gap, FIRST_GAP)), this.readsGap);
    const look = (this.look ??= { rounds: [], heard: 0, ...activity });
    const { rounds } = look;
    const now = cpu.save();
    if (rounds.length === 0 || now.pc === rounds[0][0].pc) rounds.push([]);
    const round = rounds[rounds.length - 1];
    const differs = rounds.length >= ROUNDS && !isSame(now, rounds[rounds.length - 2][round.length]);
    const isAtWork = differs || activity.changes !== look.changes || rounds.length > ROUNDS + 1;
    if (isAtWork || this.hart.accumulatesInMemory || round.push(now) > LONGEST_LOOP)
      return this.rest(Math.min(4 * this.gap, LONGEST_GAP), 2 * this.readsGap);
    this.next = cpu.instructions + 1;
    // A loop may mask interrupts for a part of each round. It must not be left to wait there.
    const heard = LINES.reduce((bits, line, n) => bits | (Number(this.hart.listensTo(line)) << n), 0);
    if (rounds.length > 1) look.heard |= heard;
    if (rounds.length <= ROUNDS || heard !== look.heard) return undefined;
    const wait =
      activity.readsOfTime > look.readsOfTime ? "time" : activity.reads > look.reads ? "device" : "interrupt";
    return this.found(rounds[1].length, wait);
  }

  /** A loop that reads devices is known to go on if two more rounds end where they began. */
  private found(length: number, wait: Wait): Wait {
    const { cpu, board } = this;
    this.rest(SOON, READS_BEFORE_LOOK);
    if (wait === "interrupt") return wait;
    this.known = { pc: cpu.pc, length, changes: board.activity.changes, wait };
    this.next = cpu.instructions + 2 * length;
    return wait;
  }

  private rest(gap: number, readsGap: number): undefined {
    const { cpu, board } = this;
    this.look = this.known = board.clint.frozenTime = undefined;
    this.next = cpu.instructions + (this.gap = gap);
    this.nextReads = board.activity.reads + (this.readsGap = readsGap);
  }
}
