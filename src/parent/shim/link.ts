import type { Copier } from "../../../base/copier.js";
import { alignUp, PAGE_SIZE } from "../../../memory/page.js";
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
import type { RunLoop } from "../run/loop.js";
import { Shim } from "./image.js";
import { LoaderMemory } from "./loader-memory.js";
import { ResolverCall } from "./resolver.js";

/** A resolver takes some hundreds of instructions. It has a limit even if the run has none, as it holds the event loop. */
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
  readonly loop: RunLoop;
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

    this.memory = new LoaderMemory(pd.memory, linux.mappings, linux.abi.wordBytes);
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
    const { architecture, settings, loop } = this.setup;
    copier.share(architecture, settings, loop, this.stack);
    this.linker.prepareCopy(copier);
  }

  /** Makes the closures over this link. A copy needs its own. */
  connect(): void {
    const { linker, libc, setup } = this;
    const values = setup.architecture.resolverArguments((name) => libc?.exported(name) ?? 0);
    this.systemCall = (): Exit | undefined => setup.linux.systemCall();
    linker.runtime = { ...linker.runtime, callResolver: (address) => this.callResolver(address, values) };
  }

  /** For when there is no libc to do it: makes the one thread's TLS, with nothing in it yet. Returns the thread pointer. */
  setUpThreadPointer(): number {
    const { linker, memory } = this;
    // On either side of the thread pointer, there is room for the blocks or for a header with the stack guard.
    const alignment = Math.max(linker.tls.alignment, PAGE_SIZE);
    const room = alignUp(linker.tls.size + PAGE_SIZE, alignment);
    const pointer = alignUp(memory.allocate(2 * room + alignment), alignment) + room;
    if (linker.abi.tls.blocks !== "above") memory.store(pointer, pointer);
    this.setThreadPointer(pointer);
    return pointer;
  }

  setThreadPointer(pointer: number): void {
    const { architecture, linux } = this.setup;
    if (architecture.setThreadPointer) architecture.setThreadPointer(linux.cpu, pointer);
    else linux.cpu.set(architecture.isa.convention.threadPointer, pointer);
  }

  private callResolver(address: number, values: readonly (number | bigint)[]): number {
    const { linux, loop } = this.setup;
    const call = new ResolverCall(this, linux, address, Math.max(this.resolverBudget, USUAL_RESOLVER));
    // The shim's shared data cannot be executed.
    const result = call.run(loop, values, this.shim.shared);
    this.resolverBudget -= Math.max(call.instructions - USUAL_RESOLVER, 0);
    return result;
  }
}
