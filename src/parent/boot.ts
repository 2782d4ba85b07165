import { ElfhostError } from "../../base/errors.js";
import { Cpu, type EngineKind } from "../../cpu/cpu.js";
import { ET } from "../elf/constants.js";
import { ElfFile } from "../elf/file.js";
import { Linker } from "../linker/linker.js";
import { LoadedObject } from "../linker/object.js";
import { place } from "../linker/placement.js";
import { BINARY } from "../linker/rom.js";
import type { LinkerSettings } from "../linker/settings.js";
import type { LinuxOptions, OutputStream } from "../linux/host.js";
import type { Architecture } from "./architecture.js";
import { Component } from "./component.js";
import { startWithGuestLinker } from "./guest-linker.js";
import { PdSession } from "./pd-session.js";
import { type Limits, Program, type Runtime } from "./program.js";
import { type RomModule, type RomProvider, RomRouter } from "./rom.js";
import { dynamicLinuxIsMissing, kindOf, LINKER_IMAGE } from "./start-up.js";
import { startStaticProgram } from "./static-program.js";

export { Program };
export type { Architecture, Limits, LinkerSettings, RomModule, RomProvider };

export interface BootOptions {
  readonly program: RomModule;
  /** The program's, from `architectureOf`. */
  readonly architecture: Architecture;
  /** Where libraries come from, in search order. It is not asked for a static program. */
  readonly roms?: () => readonly RomProvider[];
  /** Gives `roms/<architecture.name>/ld.lib.so`. It is asked only for a component. */
  readonly linkerImage: () => RomModule;
  /** Takes a component's log, and a Linux program's standard output unless `linux` names another. */
  readonly stdout?: OutputStream;
  readonly linker?: LinkerSettings;
  /** Who links a dynamic Linux program. Default: the host if it knows the libc, or else the guest with a notice. */
  readonly linkedBy?: "host" | "guest";
  readonly engine?: EngineKind;
  readonly limits?: Limits;
  readonly linux?: LinuxOptions;
}

/** The parent: it creates a program, ready to run. No guest code runs here. */
export function boot(options: BootOptions): Program {
  const { architecture, limits = {}, linux = {} } = options;
  const file = new ElfFile(options.program.dataspace, options.program.path);
  const kind = kindOf(file);
  if (kind === "component" && options.linkedBy === "guest") {
    throw new ElfhostError(
      "USAGE",
      `--linker guest cannot run ${file.label}: only the host links a component`,
    );
  }

  const program = new LoadedObject(BINARY, file);
  const pd = new PdSession(limits.maxMemory);
  const clock = linux.deterministic ? (): bigint => BigInt(cpu.instructions) : undefined;
  const cpu: Cpu = new Cpu(architecture.isa, pd.memory, { engine: options.engine, clock });
  const runtime =
    kind === "static"
      ? startStaticProgram(
          program,
          cpu,
          architecture.linux,
          { stdout: options.stdout, ...linux },
          options.linker?.bases,
        )
      : kind === "component"
        ? startComponent(program, cpu, pd, options)
        : startDynamicProgram(program, cpu, options);
  return new Program(architecture, cpu, runtime, limits);
}

function startDynamicProgram(program: LoadedObject, cpu: Cpu, options: BootOptions): Runtime {
  if (options.linkedBy === "host") throw dynamicLinuxIsMissing(program.file);
  const linux = { stdout: options.stdout, ...options.linux };
  const runtime = startWithGuestLinker(program, cpu, options.architecture.linux, linux, options.linker);
  if (options.linkedBy === undefined)
    linux.notice?.("the host linker does not know this libc; using --linker guest");
  return runtime;
}

/** Keeps the program's dataspace to serve as `binary`, and starts the linker's image in its place. */
function startComponent(program: LoadedObject, cpu: Cpu, pd: PdSession, options: BootOptions): Runtime {
  const { architecture, linker: settings = {} } = options;
  const roms = new RomRouter(options.program, options.roms?.() ?? [], settings.verbose);
  const isFixed = program.file.type === ET.EXEC;
  const area = pd.createLinkerArea(isFixed ? program.span.start : undefined, settings.areaSize);

  const { dataspace, path } = options.linkerImage();
  const image = new LoadedObject(LINKER_IMAGE, new ElfFile(dataspace, path));
  // At the far end, it is out of the way of the program, and of most bases that a user would pin.
  const lastPlace = area.end - image.span.size;
  place([image], area, settings.bases, Math.max(lastPlace, isFixed ? program.end : 0));

  const linker = new Linker(architecture.machine, { roms, memory: pd.memory, area }, image, settings);
  const stdout = options.stdout ?? options.linux?.stdout;
  return new Component({ cpu, pd, architecture, linker, stdout, checkCtors: settings.checkCtors ?? true });
}
