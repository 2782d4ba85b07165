import type { Copier } from "../../../base/copier.js";
import { ElfhostError } from "../../../base/errors.js";
import { phrase, term } from "../../../base/phrase.js";
import { hex } from "../../../base/text.js";
import { runCall } from "../../../cpu/call.js";
import { Linker } from "../../linker/linker.js";
import type { LoadedObject } from "../../linker/object.js";
import { GLIBC, type RomModule, type RomService } from "../../linker/rom.js";
import { type LinkerSettings, withEnvironment } from "../../linker/settings.js";
import type { Exit } from "../../linux/process/exit.js";
import type { InitialStack } from "../../linux/address-space/initial-stack.js";
import type { LinuxProcess } from "../../linux/process/process.js";
import type { Architecture } from "../architecture.js";
import type { GuestFiles } from "../guest-files.js";
import type { PdSession } from "../pd-session.js";
import { imageOf } from "../program-image.js";
import { Shim } from "./image.js";
import { LoaderMemory } from "./loader-memory.js";

/** A resolver takes some hundreds of instructions. No timeout can stop one, as the host waits for it. */
const RESOLVER_BUDGET = 200_000_000;
/** What one takes beyond this is missing from the budget of all that follow. */
const USUAL_RESOLVER = 10_000;

export interface LinkSetup {
  readonly architecture: Architecture;
  readonly pd: PdSession;
  readonly linux: LinuxProcess;
  readonly files: GuestFiles;
  readonly roms: RomService;
  readonly settings: LinkerSettings;
  readonly shim: () => RomModule;
  readonly maxInstructions?: number;
}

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

/** A Linux program that is loaded and has its stack, but is not relocated yet. This much holds for any libc. */
export class LinuxLink {
  readonly linker: Linker;
  readonly memory: LoaderMemory;
  readonly shim: Shim;
  readonly stack: InitialStack;
  readonly libc: LoadedObject | undefined;
  /** Serves a resolver's system calls. */
  systemCall!: () => Exit | undefined;
  private resolverBudget = RESOLVER_BUDGET;

  constructor(readonly setup: LinkSetup) {
    const { architecture, pd, linux, roms } = setup;
    const settings = withEnvironment(
      { warn: linux.options.notice, ...setup.settings },
      linux.options.environment,
    );
    const linker = (this.linker = new Linker(
      architecture.machine,
      { roms, memory: pd.memory, area: (objects) => pd.fitLinkerArea(objects, settings.areaSize) },
      undefined,
      settings,
    ));
    const program = linker.load();
    this.libc = linker.objects.find(({ dynamic }) => dynamic.soname === GLIBC);
    // A library names no interpreter, but its libc needs one.
    linker.interpreter ??= linker.objects.find((object) => object.exported("_rtld_global_ro") !== undefined);

    this.memory = new LoaderMemory(pd.memory, linux.mappings);
    this.shim = new Shim(setup.shim(), this.memory, linux.mappings);
    this.stack = linux.start({
      ...imageOf(program),
      end: linker.area.end,
      interpreter: { base: linker.interpreter?.bias ?? 0, entry: this.shim.addressOf("_start") },
    });

    // Resolvers and libraries' constructors may call into the program before its start-up code has set this.
    const { globalPointer } = architecture;
    if (globalPointer) linux.cpu.set(globalPointer.register, program.exported(globalPointer.symbol) ?? 0);

    linker.runtime = this.shim.entryPoints;
    this.connect();
  }

  /** Says what a copy of the link has in common with the original. */
  prepareCopy(copier: Copier): void {
    const { architecture, settings } = this.setup;
    copier.share(architecture, settings, this.stack);
    this.linker.prepareCopy(copier);
  }

  /** Makes the closures over this link. A copy needs its own. */
  connect(): void {
    const { linker, libc, setup } = this;
    const values = setup.architecture.resolverArguments((name) => libc?.exported(name) ?? 0);
    this.systemCall = (): Exit | undefined => setup.linux.systemCall();
    linker.runtime = { ...linker.runtime, callResolver: (address) => this.callResolver(address, values) };
  }

  private callResolver(target: number, values: readonly (number | bigint)[]): number {
    const { linux, maxInstructions = Infinity } = this.setup;
    const { cpu } = linux;
    const before = cpu.instructions;
    const budget = Math.min(Math.max(this.resolverBudget, USUAL_RESOLVER), maxInstructions);
    // Data, which cannot be executed.
    const call = { target, arguments: values, returnAddress: this.shim.shared };
    const end = runCall(cpu, call, budget, (stop) => {
      if (stop.kind === "fault") return linux.fault(stop.fault);
      const exit = stop.kind === "system-call" ? this.systemCall() : undefined;
      const { wait, resumption } = linux.kernel.current.thread;
      return exit ?? (wait || resumption ? "waits" : undefined);
    });
    this.resolverBudget -= Math.max(cpu.instructions - before - USUAL_RESOLVER, 0);
    if (end.kind === "returned") return Number(end.result);

    const owner = this.linker.objects.find((object) => object.contains(target))?.file.label ?? "no object";
    const resolver = `the IFUNC resolver at ${hex(target)} in ${owner}`;
    if (end.kind === "out of budget")
      throw new ElfhostError("LIMIT_REACHED", `${resolver} has not returned after ${budget} instructions`);
    if (end.reason !== "waits") throw new EndedInResolver(end.reason, resolver);
    throw new ElfhostError("NOT_IMPLEMENTED", `${resolver} makes a system call that has to wait`, [
      ["hint", phrase`pass ${term("guestLinker")}`],
    ]);
  }
}
