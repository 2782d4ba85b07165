// The core-local interruptor, for one hart: its software interrupt and its timer.
import type { Hart } from "../../cpu/hart.js";
import type { BoardClock, Stateful } from "./wiring.js";

export const TICKS_PER_SECOND = 10_000_000;
const TICK = 1_000_000_000n / BigInt(TICKS_PER_SECOND);
const OFFSET = { msip: 0, mtimecmp: 0x4000, mtime: 0xbff8 };
/** A deadline further off than this many ticks, some nine years, is the guest's way to turn the timer off. */
const NEVER = 2n ** 51n;
/** An overdue interrupt waits for this share of the timer's period, and for at most this many ticks. */
const RESPITE = { share: 4n, most: 1000n };

/** `origin` is when `mtime` was zero, on the clock. */
interface ClintState {
  isSoftwareHigh: boolean;
  compare: bigint;
  origin: bigint;
  latestRing: { deadline: bigint; time: bigint };
}

export class Clint implements Stateful<ClintState> {
  state: ClintState;
  /** While it is set, `mtime` reads as this. */
  frozenTime: bigint | undefined;
  private alarm: { cancel(): void } | undefined;

  constructor(
    private readonly clock: BoardClock,
    private readonly setLine: Hart["setLine"],
  ) {
    const latestRing = { deadline: 0n, time: 0n };
    this.state = { isSoftwareHigh: false, compare: 0n, origin: clock.monotonic(), latestRing };
  }

  get time(): bigint {
    return this.frozenTime ?? BigInt.asUintN(64, this.ticks);
  }

  /** Whether the timer's interrupt is still to come. */
  get isArmed(): boolean {
    return this.alarm !== undefined;
  }

  /** Aligned words, and on the timer's registers double words too. */
  takes(offset: number, size: number): boolean {
    return offset % size === 0 && (size === 4 || (size === 8 && offset >= OFFSET.mtimecmp));
  }

  read(offset: number, size: number): bigint {
    const aligned = offset & ~7;
    if (aligned === OFFSET.mtime) this.refresh();
    return BigInt.asUintN(8 * size, this.register(aligned) >> BigInt(8 * (offset - aligned)));
  }

  write(offset: number, size: number, part: bigint): void {
    const { state, clock } = this;
    const aligned = offset & ~7;
    const shift = BigInt(8 * (offset - aligned));
    const value = (this.register(aligned) & ~(BigInt.asUintN(8 * size, -1n) << shift)) | (part << shift);
    if (aligned === OFFSET.msip) state.isSoftwareHigh = (value & 1n) !== 0n;
    else if (aligned === OFFSET.mtimecmp) state.compare = value;
    else if (aligned === OFFSET.mtime) state.origin = clock.monotonic() - value * TICK;
    this.update();
  }

  /**
   * An alarm rings between runs, so on the host's clock it may be late. A guest that looks must not see that. Says
   * whether the interrupt has come now.
   */
  refresh(): boolean {
    const isDue = this.isArmed && this.time >= this.state.compare;
    if (isDue) this.ring();
    return isDue;
  }

  /** Sets the lines and the alarm from the state. */
  update(): void {
    const { isSoftwareHigh, compare, origin } = this.state;
    this.frozenTime = undefined;
    this.alarm?.cancel();
    const { ticks } = this;
    const ahead = compare - BigInt.asUintN(64, ticks);
    const left = ahead > 0n ? ahead : this.respite;
    this.alarm =
      left > 0n && left < NEVER
        ? this.clock.at(origin + (ticks + left) * TICK, () => this.ring())
        : undefined;
    this.setLine("software", isSoftwareHigh);
    this.setLine("timer", left === 0n);
  }

  /** What `mtime` would be if it never wrapped around. */
  private get ticks(): bigint {
    return (this.clock.monotonic() - this.state.origin) / TICK;
  }

  /**
   * If the host has been so late that the next deadline had passed too, an RTOS would get its ticks back to back, with
   * no task running between them. So they catch up at a bounded rate.
   */
  private get respite(): bigint {
    const { compare, latestRing } = this.state;
    const { deadline, time } = latestRing;
    if (compare <= deadline || compare > time) return 0n;
    const share = (compare - deadline) / RESPITE.share;
    return share < RESPITE.most ? share : RESPITE.most;
  }

  private ring(): void {
    this.alarm?.cancel();
    this.alarm = this.frozenTime = undefined;
    this.state.latestRing = { deadline: this.state.compare, time: this.time };
    this.setLine("timer", true);
  }

  /** Those of other harts read as zero. */
  private register(offset: number): bigint {
    if (offset === OFFSET.mtime) return this.time;
    return offset === OFFSET.mtimecmp
      ? this.state.compare
      : BigInt(offset === OFFSET.msip && this.state.isSoftwareHigh);
  }
}
