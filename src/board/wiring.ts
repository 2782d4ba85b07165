// What a board's devices need of the world around them.

export interface BoardClock {
  /** Nanoseconds. */
  monotonic(): bigint;
  /** Nanoseconds since 1970. */
  real(): bigint;
  /** Calls `ring` between two instructions, once `monotonic` has reached the deadline. */
  at(deadline: bigint, ring: () => void): { cancel(): void };
}

export interface BoardWiring {
  readonly clock: BoardClock;
  /** A byte that the UART sends. */
  transmit(byte: number): void;
  /** The UART has room for input, and the guest is looking for some. `receive` it between two instructions. */
  askForInput(): void;
  /** Comes before the guest reads a device or the timer. */
  beforeRead?(): void;
  /** These two come in the middle of an instruction. */
  powerOff(status: number): void;
  reset(): void;
}

/** All of a device's state is plain data, which a snapshot or a reset replaces. */
export interface Stateful<State> {
  state: State;
}
