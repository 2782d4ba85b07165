// The parent's part in `fork` and `execve`. A later program takes the same road as the first.
import type { Copier } from "../../base/copier.js";
import { ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { ElfFile } from "../elf/file.js";
import { FileLimitError } from "../elf/limits.js";
import { LoadedObject } from "../linker/object.js";
import { BINARY } from "../linker/rom.js";
import { type ByteString, toText } from "../linux/basics/byte-string.js";
import { fail } from "../linux/basics/errno.js";
import type { ExecRequest, Loader } from "../linux/process/loader.js";
import type { LinuxProcess } from "../linux/process/process.js";
import type { ArchitecturesInUse } from "./architecture-list.js";
import type { Architecture } from "./architecture.js";
import type { BootOptions } from "./boot.js";
import { identityOf } from "./guest-files.js";
import { openInterpreter } from "./guest-linker.js";
import { createCpu, libcOf, startLinuxProgram } from "./linux-program.js";
import { describePc } from "./locate.js";
import { PdSession } from "./pd-session.js";
import type { RomSource } from "./rom.js";
import type { RunLoop } from "./run/loop.js";
import type { LinuxRuntime } from "./runtime.js";
import { kindOf } from "./start-up.js";

/** Of two variables with one name, a libc finds the first. */
function variables(environment: readonly ByteString[]): Record<string, string> {
  const pairs = environment.map((pair) => /^([^=]+)=(.*)$/s.exec(toText(pair))?.slice(1) ?? []);
  return Object.fromEntries(pairs.filter(({ length }) => length > 0).reverse()) as Record<string, string>;
}

/** What is no Linux program for one of our CPUs is `ENOEXEC`, on which a shell runs it as a script. */
function openProgram(
  { file, executablePath }: ExecRequest,
  architectures: ArchitecturesInUse,
): { program: LoadedObject; architecture: Architecture } | Promise<void> {
  try {
    const elf = new ElfFile(file.dataspace, toText(executablePath));
    const architecture = architectures.find(elf);
    if (architecture instanceof Promise) return architecture;
    if (architecture !== undefined && kindOf(elf) !== "component")
      return { program: new LoadedObject(BINARY, elf, architecture.machine), architecture };
  } catch (error) {
    if (!(error instanceof ElfhostError)) throw error;
    if (error instanceof FileLimitError) fail("ENOMEM");
  }
  return fail("ENOEXEC");
}

/** Linux opens the interpreter while `execve` can still fail. A glibc that the host knows may lie elsewhere. */
function checkInterpreter(program: LoadedObject, linux: LinuxProcess, options: BootOptions): void {
  if (program.file.interpreter === undefined) return;
  try {
    openInterpreter(program, linux);
  } catch (error) {
    if (!(error instanceof ElfhostError)) throw error;
    if (error.code === "FILE_UNREADABLE") fail("EACCES");
    if (error.code !== "LIBRARY_NOT_FOUND") fail("ELIBBAD");
    if (!hasKnownLibc(program, linux, options)) fail("ENOENT");
  }
}

function hasKnownLibc(program: LoadedObject, linux: LinuxProcess, options: BootOptions): boolean {
  try {
    return libcOf({ program, linux, options }).layout !== undefined;
  } catch (error) {
    if (error instanceof ElfhostError) return false;
    throw error;
  }
}

/** What the first program is refused for ends the run. A later one that cannot be linked ends alone. */
function forChild(error: unknown): unknown {
  const isOfFiles =
    error instanceof FileLimitError || (error instanceof ElfhostError && error.code === "NOT_IMPLEMENTED");
  return isOfFiles ? new ElfhostError("UNSUPPORTED_ELF", error.message) : error;
}

export class ProgramLoader implements Loader {
  private readonly providers = new Map<Architecture, readonly RomSource[]>();

  /** `first` is what the first program was started with. */
  constructor(
    private readonly first: BootOptions,
    private readonly architectures: ArchitecturesInUse,
    private readonly loop: RunLoop,
  ) {}

  execute(linux: LinuxProcess, request: ExecRequest): Promise<unknown> | undefined {
    const opened = openProgram(request, this.architectures);
    if (opened instanceof Promise) return opened;

    const { program, architecture } = opened;
    const options = this.optionsFor(request, architecture, linux);
    checkInterpreter(program, linux, options);

    const pd = new PdSession(architecture.machine.addressLimit, linux.cpu.memory.budget);
    const cpu = createCpu(options, pd.memory, linux.kernel);
    linux.replaceProgram({ ...request, cpu, abi: architecture.linux, options: options.linux ?? {} });
    try {
      linux.runtime = startLinuxProgram({ program, pd, linux, options, loop: this.loop });
    } catch (error) {
      linux.end(linux.failInLoader(forChild(error)));
    }
    return undefined;
  }

  createCpu({ cpu, kernel }: LinuxProcess, memory: AddressSpace): Cpu {
    const architecture = this.architectures.of(cpu);
    return createCpu({ ...this.first, architecture }, memory, kernel);
  }

  copyRuntime(from: LinuxProcess, to: LinuxProcess, copier: Copier): LinuxRuntime {
    const runtime = from.runtime as LinuxRuntime;
    copier.set(runtime.linux, to);
    copier.set(from.mappings, to.mappings);
    return runtime.fork(copier);
  }

  reportCrash(process: LinuxProcess): void {
    const { exit, identity, thread } = process;
    if (exit?.kind !== "signal" || exit.fault === undefined) return;
    const who = `process ${identity.processId} (${printable(toText(thread.name))})`;
    const where = describePc(process, printable);
    process.options.notice?.(`${who} was killed by ${exit.signal} at ${where}: ${exit.fault.message}`);
  }

  /** The settings that name the first program's objects are for that one alone. */
  private optionsFor(
    request: ExecRequest,
    architecture: Architecture,
    { kernel }: LinuxProcess,
  ): BootOptions {
    const { first } = this;
    const path = toText(request.executablePath);
    return {
      ...first,
      architecture,
      program: { path, dataspace: request.file.dataspace, identity: identityOf(request.file.status) },
      roms: () => this.providersFor(architecture),
      linker: { ...first.linker, bases: undefined, preload: undefined, areaSize: undefined },
      linux: {
        ...kernel.options,
        executablePath: path,
        arguments: request.arguments.map(toText),
        environment: variables(request.environment),
        notice: (message) => kernel.noticeOnce(message),
      },
    };
  }

  private providersFor(architecture: Architecture): readonly RomSource[] {
    const { first, providers } = this;
    const known = providers.get(architecture);
    if (known !== undefined) return known;
    const own = architecture === first.architecture ? [] : (first.defaultLibraries?.(architecture) ?? []);
    const all = [...(first.roms?.() ?? []), ...own.map((provider) => ({ ...provider, isLastResort: true }))];
    providers.set(architecture, all);
    return all;
  }
}
