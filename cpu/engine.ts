import { ElfhostError } from "../base/errors.js";
import type { AddressSpace } from "../memory/address-space.js";
import type { Fault } from "./fault.js";
import type { InstructionSet } from "./instruction-set.js";

/** `auto` interprets cold code and translates hot code. `jit` translates everything at once, for tests. */
export type EngineKind = "auto" | "interpreter" | "jit";

/** Why `run` returned. After a system call the pc is past its instruction. */
export type Stop =
  { readonly kind: "budget" | "system-call" } | { readonly kind: "fault"; readonly fault: Fault };

export interface Statistics {
  readonly blocks: number;
  readonly regions: number;
  readonly modules: number;
  readonly translationMilliseconds: number;
}

export class Engine {
  readonly state: DataView;
  instructions = 0;
  statistics: Statistics = { blocks: 0, regions: 0, modules: 0, translationMilliseconds: 0 };

  constructor(
    readonly isa: InstructionSet,
    memory: AddressSpace,
    readonly kind: EngineKind,
    readonly clock: () => bigint,
  ) {
    this.state = new DataView(memory.window.memory.buffer, 0, 0x1000);
  }

  run(budget: number): Stop {
    throw new ElfhostError("NOT_IMPLEMENTED", `running ${budget} instructions is not implemented`);
  }
}
