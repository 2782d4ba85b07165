// An instruction that a hook is to hear of is abandoned, and runs again. A device that it has reached by then, as an
// atomic add does with its load, must not see that access twice.
import type { Cpu } from "../../../cpu/cpu.js";

export interface ServedAccess {
  readonly isWrite: boolean;
  readonly address: number;
  readonly size: number;
  readonly value: bigint;
}

const NONE: readonly ServedAccess[] = [];

export class ServedAccesses {
  /** Those of an earlier try that this one has yet to repeat, and those that it has made. */
  private earlier = NONE;
  private made = NONE;
  private repetitions = 0;

  constructor(private readonly cpu: Pick<Cpu, "repetitions">) {}

  begin(earlier = NONE): void {
    this.earlier = earlier;
    this.made = NONE;
    this.repetitions = this.cpu.repetitions;
  }

  once(access: Omit<ServedAccess, "value">, serve: () => bigint): bigint {
    this.dropFinishedElements();
    const done = this.earlier.find(
      ({ isWrite, address, size }) =>
        isWrite === access.isWrite && address === access.address && size === access.size,
    );
    if (done) this.earlier = this.earlier.filter((it) => it !== done);
    const value = done?.value ?? serve();
    this.made = [...this.made, { ...access, value }];
    return value;
  }

  /** For `begin`, when the instruction that was just abandoned runs again. */
  takeUnfinished(): readonly ServedAccess[] {
    this.dropFinishedElements();
    const all = [...this.made, ...this.earlier];
    this.begin();
    return all;
  }

  /** A REP goes on after the elements that it has finished. */
  private dropFinishedElements(): void {
    if (this.repetitions !== this.cpu.repetitions) this.begin();
  }
}
