/** What the interpreter has learnt of the code at an address. */
export interface ExecutionProfile {
  /** How often it has come to the block there. */
  runsAt(pc: bigint): number;
  /** Whether the instruction there is known to need its slow path often. */
  isSlow(pc: bigint): boolean;
}
