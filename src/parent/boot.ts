import { ElfhostError } from "../../base/errors.js";
import { phrase, type Term, term } from "../../base/phrase.js";
import type { Cpu, EngineKind } from "../../cpu/cpu.js";
import type { Tally } from "../../cpu/tally.js";
import { MemoryBudget } from "../../memory/budget.js";
import { ET } from "../elf/constants.js";
import { ElfFile } from "../elf/file.js";
import { Linker } from "../linker/linker.js";
import { LoadedObject } from "../linker/object.js";
import { place } from "../linker/loading/placement.js";
import { BINARY } from "../linker/rom.js";
import type { LinkerSettings } from "../linker/settings.js";
import type { LinuxAbi } from "../linux/abi/abi.js";
import type { LinuxOptions } from "../linux/process/options.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { OutputStream } from "../linux/streams/host-streams.js";
import { createFirstProcess } from "../linux/first-process.js";
import { type ArchitectureList, ArchitecturesInUse } from "./architecture-list.js";
import { abiOf, type Architecture } from "./architecture.js";
import { Component, type ComponentSetup } from "./component.js";
import { linkWithoutRunning } from "./glibc/index.js";
import {
  createCpu,
  type LinuxChild,
  setupToLink,
  startLinuxProgram,
  whileLayingOut,
} from "./linux-program.js";
import { ProgramLoader } from "./loader.js";
import { PdSession } from "./pd-session.js";
import { Program } from "./program.js";
import { type RomModule, type RomSource, RomRouter } from "./rom.js";
import { type RunLimits, RunLoop } from "./run/loop.js";
import type { LinuxRuntime } from "./runtime.js";
import { kindOf, kindToLink, LINKER_IMAGE } from "./start-up.js";

export type { Architecture, LinkerSettings, RomModule, RomSource };

export interface BootOptions<A extends Architecture = Architecture> {
  readonly program: RomModule;
  /** The program's. */
  readonly architecture: A;
  /** For the programs that a guest executes. Default: no others. */
  readonly architectures?: ArchitectureList<A>;
  /** Where libraries come from, in a component's search order. It is not asked for a static program. */
  readonly roms?: () => readonly RomSource[];
  /** Gives `ld.lib.so` or a libc's shim from `roms/<architecture.name>/`. It is not asked for a static program. */
  readonly linkerImage: (name: string, architecture: Architecture) => RomModule;
  /** Where a program of another architecture, which a guest executes, finds what the guest's files lack. */
  readonly defaultLibraries?: (architecture: Architecture) => readonly RomSource[];
  /** Takes a component's log, and a Linux program's standard output unless `linux` names another. */
  readonly stdout?: OutputStream;
  readonly linker?: LinkerSettings;
  /** Who links a dynamic Linux program. Default: the host if it knows the libc, or else the guest with a notice. */
  readonly linkedBy?: "host" | "guest";
  readonly engine?: EngineKind;
  /** Adds up the work of every CPU of the run. */
  readonly tally?: Tally;
  readonly limits?: RunLimits;
  readonly linux?: LinuxOptions;
  /** Given for firmware, with the record of a CPU that has its privileged modes. It is loaded only then. */
  readonly startFirmware?: (linux: LinuxProcess, program: LoadedObject) => LinuxRuntime;
  /** In place of the architecture's, for the first program alone. */
  readonly programAbi?: LinuxAbi;
  readonly componentHostCall?: ComponentSetup["hostCall"];
}

/** What the parent has made by the time it decides how to start a program. */
interface Child {
  readonly program: LoadedObject;
  readonly pd: PdSession;
  readonly cpu: Cpu;
  readonly options: BootOptions;
}

/** The parent: it creates a program, ready to run. No guest code runs here. */
export function boot<A extends Architecture>(options: BootOptions<A>): Program<A> {
  const file = new ElfFile(options.program.dataspace, options.program.path);
  const start = kindOf(file) === "component" ? startComponent : startLinux;
  const architectures = new ArchitecturesInUse(options.architecture, options.architectures);
  const child = createChild(file, options);
  return orRelease(child, () => start(child, architectures));
}

/** Loads a program or a library and binds everything at once. No guest code runs but IFUNC resolvers. */
export function link(given: BootOptions): Linker {
  const options = { ...given, linker: { ...given.linker, bindNow: true } };
  const file = new ElfFile(options.program.dataspace, options.program.path);
  const kind = kindToLink(file);
  if (options.startFirmware)
    options.linux?.notice?.(
      `${file.label} is firmware, which is not linked: the map shows where it runs, not where it is loaded`,
    );
  const child = createChild(file, options);
  return orRelease(child, () => (kind === "component" ? linkComponent(child) : linkLinux(withKernel(child))));
}

/** A program that is refused leaves its window to the next, which would otherwise wait for a garbage collection. */
function orRelease<T>({ pd }: Child, work: () => T): T {
  try {
    return work();
  } catch (error) {
    pd.memory.release();
    throw error;
  }
}

function linkLinux(child: LinuxChild): Linker {
  // The limits are for all resolvers together.
  child.loop.enter({ name: "the link" });
  try {
    return whileLayingOut(child.program, () => linkWithoutRunning(setupToLink(child)));
  } finally {
    child.loop.leave();
  }
}

function linkComponent(child: Child): Linker {
  const linker = componentLinker(child);
  linker.load();
  // The image would relocate itself, but it does not run.
  for (const object of linker.objects) object.isRelocated = false;
  linker.relocate();
  return linker;
}

function createChild(file: ElfFile, options: BootOptions): Child {
  const { machine } = options.architecture;
  const pd = new PdSession(machine.addressLimit, new MemoryBudget(options.limits?.maxMemory));
  return {
    program: new LoadedObject(BINARY, file, machine, { isFirmware: options.startFirmware !== undefined }),
    pd,
    cpu: createCpu(options, pd.memory),
    options,
  };
}

/** Adds the first process of a new kernel. */
function withKernel(child: Child): LinuxChild {
  const { architecture, programAbi = architecture.linux, stdout, linux, limits } = child.options;
  const process = createFirstProcess(child.cpu, programAbi, { stdout, ...linux });
  return { ...child, linux: process, loop: new RunLoop(process.kernel, limits) };
}

/** Those that would change what a linked program does. */
function linkSettingsIn({ linker, linkedBy }: BootOptions): Term[] {
  const given = {
    preload: linker?.preload?.length,
    bases: linker?.bases?.size,
    guestLinker: linkedBy === "guest",
  };
  return (["preload", "bases", "guestLinker"] as const).filter((setting) => given[setting]);
}

function startLinux<A extends Architecture>(given: Child, architectures: ArchitecturesInUse<A>): Program<A> {
  const child = withKernel(given);
  const { options, linux, loop } = child;
  if (options.startFirmware) {
    for (const setting of linkSettingsIn(options))
      linux.kernel.noticeOnce(
        phrase`${term(setting)} is ignored: ${given.program.file.label} is firmware, which is not linked`,
      );
    return new Program(architectures, given.cpu, options.startFirmware(linux, given.program), loop);
  }
  const runtime = startLinuxProgram(child);
  linux.kernel.loader = new ProgramLoader(options, architectures, loop);
  return new Program(architectures, given.cpu, runtime, loop);
}

/** Keeps the program's dataspace to serve as `binary`, and starts the linker's image in its place. */
function startComponent<A extends Architecture>(
  child: Child,
  architectures: ArchitecturesInUse<A>,
): Program<A> {
  const { program, cpu, pd, options } = child;
  if (options.linkedBy === "guest") {
    throw new ElfhostError(
      "USAGE",
      phrase`${term("guestLinker")} cannot run ${program.file.label}: only the host links a component`,
    );
  }
  const runtime = new Component({
    cpu,
    pd,
    architecture: options.architecture,
    linker: componentLinker(child),
    stdout: options.stdout ?? options.linux?.stdout,
    checkCtors: options.linker?.checkCtors ?? true,
    hostCall: options.componentHostCall,
  });
  return new Program(architectures, cpu, runtime, new RunLoop(cpu, options.limits));
}

function componentLinker({ program, pd, options }: Child): Linker {
  const { architecture, linker: settings = {} } = options;
  const roms = new RomRouter(options.program, options.roms?.() ?? [], { verbose: settings.verbose });
  const isFixed = program.file.type === ET.EXEC;
  const area = pd.createLinkerArea(isFixed ? program.span.start : undefined, settings.areaSize);

  const { imageFolder } = abiOf(architecture, program.file);
  const { dataspace, path } = options.linkerImage(imageFolder + LINKER_IMAGE, architecture);
  const image = new LoadedObject(LINKER_IMAGE, new ElfFile(dataspace, path), architecture.machine);
  // At the far end, it is out of the way of the program, and of most bases that a user would pin.
  const lastPlace = area.end - image.span.size;
  place([image], area, settings.bases, Math.max(lastPlace, isFixed ? program.end : 0));

  return new Linker(architecture.machine, { roms, memory: pd.memory, area }, image, settings);
}
