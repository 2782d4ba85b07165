import { MemoryFault } from "../memory/fault.js";

export type TrapKind =
  "illegal-instruction" | "breakpoint" | "misaligned" | "protection" | "divide-error" | "floating-point";

/** An exception that an instruction raises, other than a refused memory access. */
export class Trap extends Error {
  override readonly name = "Trap";

  constructor(
    readonly kind: TrapKind,
    message: string,
    /** The bytes from the pc on, if they are no instruction that the decoder knows. */
    readonly undecoded?: Uint8Array,
  ) {
    // A handler may emulate an instruction millions of times. A stack trace would be most of the cost, and says nothing.
    const limit: unknown = Reflect.get(Error, "stackTraceLimit");
    Reflect.set(Error, "stackTraceLimit", 0);
    super(message);
    Reflect.set(Error, "stackTraceLimit", limit);
  }
}

/** Faults are precise: the pc is that of the instruction, and the registers are as they were before it. */
export type Fault = MemoryFault | Trap;

export function isFault(error: unknown): error is Fault {
  return error instanceof MemoryFault || error instanceof Trap;
}
