// Calling an IFUNC resolver. The linker is in the middle of its work, so no other thread, hook or debugger has a turn.
import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { hex } from "../../../base/text.js";
import { enterWithWords } from "../../../cpu/call-layout.js";
import type { LoadedObject } from "../../linker/object.js";
import type { Exit } from "../../linux/process/exit.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { Goal, RunLoop } from "../run/loop.js";

/** Unwinds the linker when the guest has exited or crashed in a resolver. */
export class EndedInResolver extends ElfhostError {
  constructor(
    readonly exit: Exit,
    resolver: string,
  ) {
    const end = exit.kind === "signal" ? `was killed by ${exit.signal}` : `exited with status ${exit.status}`;
    super("UNSUPPORTED_ELF", `${resolver} ${end}`);
  }
}

interface ResolverLink {
  readonly linker: { readonly objects: readonly LoadedObject[] };
  systemCall(): Exit | undefined;
}

export class ResolverCall implements Goal {
  instructions = 0;
  private returnAddress = 0n;
  private hasReturned = false;

  constructor(
    private readonly link: ResolverLink,
    private readonly linux: LinuxProcess,
    private readonly address: number,
    private readonly mostInstructions: number,
  ) {}

  get name(): string {
    const owner = this.link.linker.objects.find((object) => object.contains(this.address));
    return `the IFUNC resolver at ${hex(this.address)} in ${owner?.file.label ?? "no object"}`;
  }

  /**
   * The return shows as a fault at `returnAddress`. Every register is then as it was before. If the resolver does not
   * return, they are left for the report.
   */
  run(loop: RunLoop, values: readonly (number | bigint)[], returnAddress: number): number {
    const { cpu } = this.linux;
    const interrupted = cpu.save();
    this.returnAddress = BigInt(returnAddress);
    enterWithWords(cpu, this.address, values, returnAddress);
    loop.run(this);
    const result = Number(cpu.get(cpu.isa.convention.integerResult));
    cpu.restore(interrupted);
    return result;
  }

  isReached(): boolean {
    const { hasReturned, instructions, mostInstructions: most } = this;
    if (hasReturned || instructions < most) return hasReturned;
    throw new ElfhostError("LIMIT_REACHED", `${this.name} has not returned after ${most} instructions`);
  }

  step(budget: number): undefined {
    const { linux } = this;
    const { cpu } = linux;
    const before = cpu.instructions;
    let stop = cpu.run(Math.min(budget, this.mostInstructions - this.instructions));
    if (stop.kind === "breakpoint") stop = cpu.step();
    this.instructions += cpu.instructions - before;
    this.hasReturned = stop.kind === "fault" && cpu.pc === this.returnAddress;
    if (this.hasReturned) return;

    const exit =
      stop.kind === "fault" ? linux.fault(stop.fault) : stop.kind === "system-call" && this.link.systemCall();
    if (exit) throw new EndedInResolver(exit, this.name);
    const { wait, resumption } = linux.kernel.current.thread;
    if (stop.kind === "fault" || !(wait || resumption)) return;
    throw new ElfhostError("NOT_IMPLEMENTED", `${this.name} makes a system call that has to wait`, [
      ["hint", phrase`pass ${term("guestLinker")}`],
    ]);
  }
}
