// The start-up decision for a library: which program it is loaded under, and with which libc.
import { ElfhostError } from "../../../base/errors.js";
import { MemoryBudget } from "../../../memory/budget.js";
import { RomDataspace } from "../../../memory/dataspace.js";
import { ET, PT, STB } from "../../elf/constants.js";
import { ElfFile } from "../../elf/file.js";
import { LoadedObject } from "../../linker/object.js";
import { bareName, BINARY, GLIBC, type RomModule } from "../../linker/rom.js";
import { createFirstProcess } from "../../linux/first-process.js";
import { ArchitecturesInUse } from "../architecture-list.js";
import { abiOf, type Architecture } from "../architecture.js";
import type { BootOptions } from "../boot.js";
import { recognise } from "../glibc/index.js";
import { GuestFiles } from "../guest-files.js";
import {
  createCpu,
  type LinuxChild,
  linuxSetup,
  romsOfLibrary,
  startLinuxProgram,
  whileLayingOut,
} from "../linux-program.js";
import { ProgramLoader } from "../loader.js";
import { muslOf } from "../musl/index.js";
import { PdSession } from "../pd-session.js";
import { Program } from "../program.js";
import { type RomSource, RomRouter } from "../rom.js";
import { RunLoop } from "../run/loop.js";
import type { LinuxRuntime } from "../runtime.js";
import { kindToLink } from "../start-up.js";
import { BareRuntime } from "./bare-runtime.js";
import { CARRIER, carrierImage } from "./carrier.js";

export { BareRuntime };

const UNNAMED = "library.so";

/** Creates a process with a library in it, which `options` has in the program's place. No guest code runs here. */
export function bootLibrary<A extends Architecture>(options: BootOptions<A>): Program<A> {
  const { architecture, stdout, limits = {} } = options;
  const pd = new PdSession(architecture.machine.addressLimit, new MemoryBudget(limits.maxMemory));
  const cpu = createCpu(options, pd.memory);
  const linux = createFirstProcess(cpu, architecture.linux, { stdout, ...options.linux });
  const architectures = new ArchitecturesInUse(architecture, options.architectures);
  const loop = new RunLoop(linux.kernel, limits);
  try {
    return new Program(architectures, cpu, start({ pd, linux, loop }, options, architectures), loop);
  } catch (error) {
    linux.kernel.dispose();
    pd.memory.release();
    throw error;
  }
}

function start(
  { pd, linux, loop }: Pick<LinuxChild, "pd" | "linux" | "loop">,
  given: BootOptions,
  architectures: ArchitecturesInUse,
): LinuxRuntime {
  const { architecture, program: module } = given;
  const library = new LoadedObject(BINARY, new ElfFile(module.dataspace, module.path), architecture.machine);
  const musl = muslOf(checked(library), architecture);

  const childFor = (program: RomModule, all: readonly RomSource[]): LinuxChild => {
    const options: BootOptions = {
      ...given,
      program,
      roms: () => all,
      linkedBy: musl ? "host" : given.linkedBy,
    };
    linux.kernel.loader = new ProgramLoader({ ...options, linkedBy: given.linkedBy }, architectures, loop);
    return {
      program: new LoadedObject(BINARY, new ElfFile(program.dataspace, program.path), architecture.machine),
      pd,
      linux,
      loop,
      options,
    };
  };
  if (isProgram(library)) return startLinuxProgram(childFor(module, given.roms?.() ?? []));
  const providers = romsOfLibrary(linux, given);

  // Bytes have no name, and `binary` means the program.
  const isUnnamed = library.fileName === BINARY;
  const name = library.dynamic.soname ?? (isUnnamed ? UNNAMED : library.fileName);
  const named = isUnnamed ? { ...module, path: name } : module;
  const pinned = {
    location: CARRIER,
    isFirst: true,
    open: (asked: string) => (asked === name ? named : undefined),
  };
  const roms = new RomRouter(module, providers, { files: new GuestFiles(linux, architecture.triplet) });
  const hasGlibc = !musl && !isSelfContained(library) && offers(roms, GLIBC);
  const { glibcLoader: ownLoader } = abiOf(architecture, library.file);
  const isOwnOffered = hasGlibc && ownLoader !== architecture.glibcLoader && offers(roms, ownLoader);
  const glibcLoader = isOwnOffered ? ownLoader : architecture.glibcLoader;
  // As in a real program, libc is there even for a library that does not name it.
  const others = hasGlibc && !library.dynamic.needed.includes(GLIBC) ? [GLIBC] : [];
  const carrierWith = (needed: string, interpreter: string | undefined): RomModule => ({
    path: CARRIER,
    dataspace: new RomDataspace(carrierImage(library.file, [needed, ...others], interpreter)),
    isMadeByHost: true,
  });
  // A ROM folder or the library's may have a libc of its own. By its bare name, the loader is found with it.
  const knownLoader = (
    given.linkedBy === "guest" || !hasGlibc ? [] : [bareName(glibcLoader), glibcLoader]
  ).find((path) => recognise(library.file, architecture, roms, path).layout !== undefined);
  // A guest's loader gets the library's path, since a search for its name could find the system's.
  const carrier =
    hasGlibc && knownLoader === undefined
      ? carrierWith(linux.options.executablePath ?? name, glibcLoader)
      : carrierWith(name, knownLoader ?? musl);
  const child = childFor(carrier, [pinned, ...providers]);
  return hasGlibc || musl
    ? startLinuxProgram(child)
    : whileLayingOut(library, () => new BareRuntime(linuxSetup(child)));
}

/** Host functions that stand for a libc need no starting. */
function offers(roms: RomRouter, name: string): boolean {
  try {
    return !roms.session({ name, neededBy: CARRIER }).isMadeByHost;
  } catch (error) {
    if (error instanceof ElfhostError && error.code === "LIBRARY_NOT_FOUND") return false;
    throw error;
  }
}

function checked(library: LoadedObject): LoadedObject {
  const { file } = library;
  if (file.interpreter === undefined && (!file.segment(PT.DYNAMIC) || isProgram(library)))
    throw new ElfhostError("UNSUPPORTED_ELF", `${file.label} is a static program, not a shared library`);
  if (kindToLink(file) === "component")
    throw new ElfhostError(
      "NOT_IMPLEMENTED",
      `${file.label} needs ld.lib.so, so only a component can load it`,
    );
  return library;
}

/** libc.so.6 names an interpreter too. */
function isProgram({ file, dynamic }: LoadedObject): boolean {
  if (file.type === ET.EXEC || dynamic.hasFlag1("PIE")) return true;
  return file.interpreter !== undefined && dynamic.soname === undefined;
}

function isSelfContained(library: LoadedObject): boolean {
  const { needed, symbols } = library.dynamic;
  return needed.length === 0 && [...library.imports()].every((index) => symbols.binding(index) === STB.WEAK);
}
