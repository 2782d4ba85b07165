// The parent's part in `fork` and `execve`. A later program takes the same road as the first.
import type { Copier } from "../../base/copier.js";
import { ElfhostError } from "../../base/errors.js";
import { hex, printable } from "../../base/text.js";
import type { Cpu } from "../../cpu/cpu.js";
import type { AddressSpace } from "../../memory/address-space.js";
import { ElfFile } from "../elf/file.js";
import { LoadedObject } from "../linker/object.js";
import { BINARY } from "../linker/rom.js";
import { type ByteString, toText } from "../linux/byte-string.js";
import { fail, orNothing } from "../linux/errno.js";
import type { ExecRequest, Loader } from "../linux/loader.js";
import type { LinuxProcess } from "../linux/process.js";
import { type Architecture, architectureOf, architectureWith, isSupported } from "./architecture.js";
import type { BootOptions } from "./boot.js";
import { recognise } from "./glibc/index.js";
import { identityOf } from "./guest-files.js";
import { createCpu, romsFor, startLinuxProgram } from "./linux-program.js";
import { PdSession } from "./pd-session.js";
import { type LinuxRuntime, objectsOf } from "./program.js";
import type { RomProvider } from "./rom.js";
import { kindOf } from "./start-up.js";

/** Of two variables with one name, a libc finds the first. */
function variables(environment: readonly ByteString[]): Record<string, string> {
  const pairs = environment.map((pair) => /^([^=]+)=(.*)$/s.exec(toText(pair))?.slice(1) ?? []);
  return Object.fromEntries(pairs.filter(({ length }) => length > 0).reverse()) as Record<string, string>;
}

/** What is no Linux program for one of our CPUs is `ENOEXEC`, on which a shell runs it as a script. */
function openProgram({ file, executablePath }: ExecRequest): LoadedObject {
  try {
    const elf = new ElfFile(file.dataspace, toText(executablePath));
    if (isSupported(elf) && kindOf(elf) !== "component") return new LoadedObject(BINARY, elf);
  } catch (error) {
    if (!(error instanceof ElfhostError)) throw error;
  }
  return fail("ENOEXEC");
}

export class ProgramLoader implements Loader {
  private readonly architectures = new Map<string, Architecture>();
  private readonly providers = new Map<Architecture, readonly RomProvider[]>();

  /** `first` is what the first program was started with. */
  constructor(private readonly first: BootOptions) {
    this.architectures.set(first.architecture.name, first.architecture);
  }

  execute(linux: LinuxProcess, request: ExecRequest): Promise<unknown> | undefined {
    const program = openProgram(request);
    const { file } = program;
    const architecture = this.architectures.get(file.machineName);
    if (architecture === undefined)
      return architectureOf(file).then((loaded) => this.architectures.set(loaded.name, loaded));

    const options = this.optionsFor(request, architecture, linux);
    const { interpreter } = file;
    const hasInterpreter = interpreter === undefined || orNothing(() => linux.openRom(interpreter));
    if (!hasInterpreter && typeof recognise(file, romsFor(program, linux, options).roms) === "string")
      fail("ENOENT");

    const pd = new PdSession(linux.cpu.memory.budget);
    const cpu = createCpu(options, pd.memory, linux.kernel);
    linux.replaceProgram({ ...request, cpu, abi: architecture.linux, options: options.linux ?? {} });
    try {
      linux.runtime = startLinuxProgram({ program, pd, linux, options });
    } catch (error) {
      linux.end(linux.failInLoader(error));
    }
    return undefined;
  }

  createCpu({ cpu, kernel }: LinuxProcess, memory: AddressSpace): Cpu {
    const architecture = architectureWith(cpu.isa) ?? this.first.architecture;
    return createCpu({ ...this.first, architecture }, memory, kernel);
  }

  copyRuntime(from: LinuxProcess, to: LinuxProcess, copier: Copier): LinuxRuntime {
    const runtime = from.runtime as LinuxRuntime;
    copier.set(runtime.linux, to);
    copier.set(from.mappings, to.mappings);
    return runtime.fork(copier);
  }

  reportCrash(process: LinuxProcess): void {
    const { exit, identity, thread, cpu } = process;
    if (exit?.kind !== "signal" || exit.fault === undefined) return;
    const pc = Number(cpu.pc);
    const object = objectsOf(process).find((candidate) => candidate.contains(pc));
    const symbol = object?.symbolAt(pc);
    const place = [hex(cpu.pc), symbol && printable(symbol.name), object && printable(object.fileName)];
    const who = `process ${identity.processId} (${printable(toText(thread.name))})`;
    const where = place.filter(Boolean).join(" in ");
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

  private providersFor(architecture: Architecture): readonly RomProvider[] {
    const { first, providers } = this;
    const known = providers.get(architecture);
    if (known !== undefined) return known;
    const own = architecture === first.architecture ? [] : (first.defaultLibraries?.(architecture) ?? []);
    const all = [...(first.roms?.() ?? []), ...own.map((provider) => ({ ...provider, isLastResort: true }))];
    providers.set(architecture, all);
    return all;
  }
}
