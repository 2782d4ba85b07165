// What the debugging code needs to know of an architecture, beyond what the parent does.
import type { Architecture } from "../parent/architecture.js";
import type { Program } from "../parent/program.js";
import type { Disassembler } from "./disassemble.js";
import type { FrameConvention } from "./frame-convention.js";
import type { TargetDescription } from "./gdb/description.js";

/** The part that only reports, traces and debuggers use, and that a plain run never loads. */
export interface DebugSupport {
  readonly frames: FrameConvention;
  readonly gdb: TargetDescription;
  /** Gives the same one each time. */
  loadDisassembler(): Promise<Disassembler>;
  /** Names a valid instruction that the CPU lacks, and its extension. Only where the CPU's decoder does not. */
  nameUnsupported?(bytes: Uint8Array, pc: bigint): Promise<string | undefined>;
  /** The registers that change with every instruction, which a trace leaves out. */
  readonly counters?: readonly string[];
  /** readelf's names for the psABI's own values of `p_type`. */
  readonly segmentTypes?: Readonly<Record<string, number>>;
  /** What `e_flags` says, if the psABI defines any. */
  headerFlagNames?(flags: number): string[];
}

export interface DebugArchitecture extends Architecture {
  /** The manuals' name for the pc, if they count it among the registers. */
  readonly pcRegister?: string;
  /**
   * By status register, its fields, lowest first, under the manuals' names. A `-` is any other bit. A field of several
   * bits has a name for each of its values, as in `FS=off|initial|clean|dirty`.
   */
  readonly flagNames: Readonly<Record<string, string | undefined>>;
  /** Whether the instruction at the start of these bytes is one that only firmware can run. */
  needsMachineMode?(bytes: Uint8Array): boolean;
  loadDebugSupport(): Promise<DebugSupport>;
}

export type DebuggedProgram = Program<DebugArchitecture>;
