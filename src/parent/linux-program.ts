// How a Linux program is started, the first of a run or one that a guest executes: alone, or by which linker.
import { ElfhostError } from "../../base/errors.js";
import { phrase, term } from "../../base/phrase.js";
import { Cpu, DEFAULT_TIME_SLICE_MS } from "../../cpu/cpu.js";
import type { AddressSpace } from "../../memory/address-space.js";
import type { LoadedObject } from "../linker/object.js";
import { bareName } from "../linker/rom.js";
import { SystemError } from "../linux/basics/errno.js";
import type { Kernel } from "../linux/process/kernel.js";
import type { LinuxProcess } from "../linux/process/process.js";
import { abiOf } from "./architecture.js";
import type { BootOptions } from "./boot.js";
import { hwcapSubfolders } from "./glibc/hwcaps.js";
import { GlibcRuntime, knownVersions, type Libc, recognise } from "./glibc/index.js";
import { GuestFiles } from "./guest-files.js";
import { openInterpreter, startWithGuestLinker } from "./guest-linker.js";
import { byMuslRules, MUSL_SHIM, MuslFiles, muslOf, MuslRuntime } from "./musl/index.js";
import { noRoomBeside, type PdSession } from "./pd-session.js";
import { type RomModule, type RomSource, RomRouter } from "./rom.js";
import type { RunLoop } from "./run/loop.js";
import type { LinuxRuntime } from "./runtime.js";
import { GLIBC_SHIM } from "./shim/image.js";
import type { LinkSetup } from "./shim/link.js";
import { startStaticProgram } from "./static-program.js";

/** A process with an empty address space, and the program for it. */
export interface LinuxChild {
  readonly program: LoadedObject;
  readonly pd: PdSession;
  readonly linux: LinuxProcess;
  readonly loop: RunLoop;
  readonly options: BootOptions;
}

/** A deterministic time counter counts the kernel's instructions, so that it does not go back in a child. */
export function createCpu(options: BootOptions, memory: AddressSpace, kernel?: Kernel): Cpu {
  const clock = options.linux?.deterministic ? (): bigint => BigInt((kernel ?? cpu).instructions) : undefined;
  const cpu: Cpu = new Cpu(options.architecture.isa, memory, {
    engine: options.engine,
    clock,
    tally: options.tally,
    timeSliceMs: DEFAULT_TIME_SLICE_MS,
  });
  return cpu;
}

export function startLinuxProgram(child: LinuxChild): LinuxRuntime {
  const { program, linux, options } = child;
  return whileLayingOut(program, () =>
    program.file.interpreter === undefined
      ? startStaticProgram(program, linux, options.linker?.bases)
      : startDynamic(child),
  );
}

/** There is no guest yet that could be told `ENOMEM`. */
export function whileLayingOut<T>({ file }: LoadedObject, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof SystemError && error.code === "ENOMEM" ? noRoomBeside(file) : error;
  }
}

function filesOf({ program, linux, options }: Omit<LinuxChild, "pd" | "loop">): GuestFiles {
  const { triplet } = options.architecture;
  const musl = muslOf(program, options.architecture);
  return musl ? new MuslFiles(linux, triplet, musl) : new GuestFiles(linux, triplet);
}

export function libcOf(child: Omit<LinuxChild, "pd" | "loop">): Libc {
  const { program, options } = child;
  const roms = new RomRouter(options.program, options.roms?.() ?? [], { files: filesOf(child) });
  const loader = program.file.interpreter ?? abiOf(options.architecture, program.file).glibcLoader;
  return recognise(program.file, options.architecture, roms, loader);
}

/**
 * A library that lies beside a glibc loader other than the system's belongs to that glibc, and would not work with
 * the system's. Its folder then comes first, as a ROM folder does.
 */
export function romsOfLibrary(linux: LinuxProcess, options: BootOptions): readonly RomSource[] {
  const { glibcLoader, triplet } = options.architecture;
  const files = new GuestFiles(linux, triplet);
  return (options.roms?.() ?? []).map((provider) => {
    const loader = provider.isProgramFolder ? provider.open(bareName(glibcLoader)) : undefined;
    const hasOwnLibc = loader !== undefined && loader.identity !== files.open(glibcLoader)?.identity;
    return hasOwnLibc ? { ...provider, isProgramFolder: false } : provider;
  });
}

/** For a program or a library that is linked and not run. */
export function setupToLink(given: LinuxChild): LinkSetup {
  const { program, linux, options } = given;
  const isLibrary = program.file.interpreter === undefined;
  const child = isLibrary
    ? { ...given, options: { ...options, roms: () => romsOfLibrary(linux, options) } }
    : given;
  return linuxSetup(child, libcOf(child));
}

/** The version of `libc` decides which subfolders are searched. */
export function linuxSetup(child: LinuxChild, libc?: Libc): LinkSetup {
  const { program, pd, linux, options } = child;
  const { architecture, linker: settings = {} } = options;
  const musl = muslOf(program, architecture);
  const files = filesOf(child);
  const subfolders = musl ? [] : hwcapSubfolders(architecture.hwcaps, libc?.version);
  const shim = (): RomModule => options.linkerImage(musl ? MUSL_SHIM : GLIBC_SHIM, architecture);
  const setup = {
    architecture,
    pd,
    linux,
    files,
    roms: new RomRouter(options.program, options.roms?.() ?? [], {
      verbose: settings.verbose,
      files,
      subfolders,
    }),
    settings,
    shim,
    loop: child.loop,
  };
  return musl ? byMuslRules(setup, musl) : setup;
}

function startDynamic(child: LinuxChild): LinuxRuntime {
  const { program, options } = child;
  const libc = libcOf(child);
  const setup = linuxSetup(child, libc);
  const { linux } = setup;
  if (options.linkedBy === "guest") return startWithGuestLinker(program, setup);
  if (libc.layout !== undefined) return new GlibcRuntime(setup, libc.layout);

  // An interpreter that is missing is told as such.
  openInterpreter(program, linux);
  const isMusl = muslOf(program, options.architecture) !== undefined;
  if (isMusl && options.linkedBy === "host") return new MuslRuntime(setup);
  const problem = `the host linker ${isMusl ? "takes musl only when asked to" : `does not know ${libc.name}`}`;
  if (options.linkedBy === "host") {
    const versions = knownVersions(options.architecture);
    throw new ElfhostError("NOT_IMPLEMENTED", `${problem}, which ${program.file.label} uses`, [
      ["known", versions.length > 0 ? `glibc ${versions.join(", ")}, musl` : "musl"],
      ["hint", phrase`pass ${term("guestLinker")}`],
    ]);
  }
  linux.kernel.noticeOnce(phrase`${problem}; using ${term("guestLinker")}`);
  return startWithGuestLinker(program, setup);
}
