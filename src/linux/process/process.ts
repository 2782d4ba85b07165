import { ElfhostError } from "../../../base/errors.js";
import type { Phrase } from "../../../base/phrase.js";
import type { Cpu } from "../../../cpu/cpu.js";
import type { Fault } from "../../../cpu/fault.js";
import { EXECUTE, READ, WRITE } from "../../../memory/page.js";
import type { LinuxAbi } from "../abi/abi.js";
import { buildInitialStack, type InitialStack, type ProgramImage } from "../address-space/initial-stack.js";
import { Mappings } from "../address-space/mappings.js";
import { type ByteString, fromText, toBytes } from "../basics/byte-string.js";
import { type Clock, SECOND } from "../basics/clock.js";
import type { Identity } from "../basics/identity.js";
import { initialLimits, RLIMIT_CPU, RLIMIT_STACK } from "../basics/limits.js";
import type { RandomSource } from "../basics/random.js";
import { DescriptorTable } from "../files/descriptors.js";
import { lastWrite } from "../files/last-write.js";
import { nameOf } from "../files/path.js";
import { openRom, type RomFile } from "../files/roms.js";
import type { TrackedPath, VirtualFileSystem } from "../files/virtual.js";
import { signalCodes } from "../signals/info.js";
import { signalNumbers } from "../signals/numbers.js";
import type { Exit } from "./exit.js";
import { ProcessFamily } from "./family.js";
import { leaveAddressSpace } from "./fork.js";
import { Kernel } from "./kernel.js";
import type { LinuxOptions } from "./options.js";
import { ProcessSignals } from "./process-signals.js";
import type { ProcessRuntime } from "./runtime.js";
import { NAME_LENGTH, Thread } from "./thread.js";
import type { UpperLayers } from "./upper-layers.js";

/** Call numbers from here up are no architecture's. A runtime's own guest code traps to the host with them. */
export const FIRST_PRIVATE_CALL = 0x10_0000;

const STANDARD_ERROR = 2;
/** The lowest exit status of an error that lies with the program. */
const CANNOT_RUN = 126;

/** What a process can set with `prctl` and read back, and a child inherits. None of it has an effect here. */
export const defaultAttributes = {
  dumpable: 1,
  keepsCapabilities: 0,
  noNewPrivileges: 0,
  noHugePages: 0,
  timerSlack: 50_000,
};

/** The first process makes the kernel. A child has its parent's mappings, or a copy of them. */
type ProcessOrigin =
  { readonly upperLayers: UpperLayers } | { readonly parent: LinuxProcess; readonly mappings: Mappings };

/** The program that a process runs. */
export interface ExecutedProgram {
  readonly cpu: Cpu;
  readonly abi: LinuxAbi;
  readonly options: LinuxOptions;
  readonly executablePath: ByteString;
  readonly executedAs: ByteString;
  readonly arguments: readonly ByteString[];
  readonly environment: readonly ByteString[];
}

/** The kernel's side of one guest process: what its threads share. */
export class LinuxProcess {
  readonly kernel: Kernel;
  identity: Identity;
  readonly family: ProcessFamily;
  readonly attributes: typeof defaultAttributes;
  executablePath: ByteString;
  /** The path that `execve` was given. */
  executedAs: ByteString;
  arguments: readonly ByteString[];
  environment: readonly ByteString[];
  readonly clock: Clock;
  readonly random: RandomSource;
  readonly files: VirtualFileSystem;
  mappings: Mappings;
  readonly limits = initialLimits();
  readonly signals: ProcessSignals;
  descriptors: DescriptorTable;
  /** The living ones, oldest first. */
  readonly threads = new Set<Thread>();
  /** The thread that has the process's id. It may have ended. */
  leader: Thread;
  /** Answers when the CPU stops. A runtime that a child shares with its parent serves the child's calls too. */
  runtime: ProcessRuntime = this;
  /** Whoever may change the runtime's state replaces this, so that a snapshot can tell that nobody has. */
  runtimeState = {};
  workingDirectory: TrackedPath;
  umask: number;
  auxiliaryVector: Uint8Array = new Uint8Array(0);
  /** Nanoseconds on the CPU, as of the scheduler's last `charge`. */
  processorTime = 0n;
  /** Its threads get no turns. Whoever clears this calls the scheduler's `lookAgain`. */
  isStopped = false;
  exit: Exit | undefined;
  /** Hears that the process is about to end, or with no exit to execute a program. It may throw to prevent that. */
  beforeEnd: ((exit: Exit | undefined) => void) | undefined;

  /** A child's `leader` is yet to `continueFrom`. */
  constructor(
    public cpu: Cpu,
    public abi: LinuxAbi,
    public options: LinuxOptions,
    origin: ProcessOrigin,
  ) {
    const isChild = "parent" in origin;
    const parent = isChild ? origin.parent : undefined;
    const kernel = (this.kernel = isChild
      ? origin.parent.kernel
      : new Kernel(this, options, origin.upperLayers));
    ({ clock: this.clock, random: this.random, files: this.files } = kernel);
    this.identity = parent
      ? { ...parent.identity, processId: kernel.newId(), parentId: parent.identity.processId }
      : kernel.identity;
    this.executablePath = parent?.executablePath ?? fromText(options.executablePath ?? "/binary");
    this.arguments = parent?.arguments ?? options.arguments?.map(fromText) ?? [this.executablePath];
    this.environment =
      parent?.environment ??
      Object.entries(options.environment ?? {}).map((pair) => fromText(pair.join("=")));
    this.executedAs = parent?.executedAs ?? this.arguments[0] ?? this.executablePath;
    this.family = new ProcessFamily(this, parent);
    this.attributes = { ...(parent?.attributes ?? defaultAttributes) };
    this.mappings = isChild ? origin.mappings : new Mappings(cpu.memory, abi.addressLimit);
    this.signals = new ProcessSignals(this, parent?.signals);
    this.umask = parent?.umask ?? options.umask ?? 0o022;
    this.workingDirectory =
      parent?.workingDirectory ?? this.files.track(fromText(options.workingDirectory ?? "/"));
    this.descriptors = parent?.descriptors.copyFor(this) ?? new DescriptorTable(this);
    kernel.processes.set(this.identity.processId, this);
    this.leader = new Thread(
      this,
      this.identity.processId,
      nameOf(this.executablePath).slice(0, NAME_LENGTH),
    );
    if (parent) {
      this.limits = [...parent.limits];
      this.auxiliaryVector = parent.auxiliaryVector;
      this.runtime = parent.runtime;
    } else {
      kernel.streams.forEach((file, number) => this.descriptors.set(number, file));
      kernel.scheduler.switchTo(this.leader);
    }
  }

  /** The thread that is on the CPU, or else the leader. */
  get thread(): Thread {
    const { current } = this.kernel.scheduler;
    return current?.process === this ? current : this.leader;
  }

  createChild(cpu: Cpu, mappings: Mappings): LinuxProcess {
    return new LinuxProcess(cpu, this.abi, this.options, { mappings, parent: this });
  }

  /** The core of `execve`: the caller is left as the only thread, on a new CPU. `start` and a runtime come next. */
  replaceProgram(next: ExecutedProgram): void {
    const { thread, kernel } = this;
    this.beforeEnd?.(undefined);
    for (const other of this.threads) if (other !== thread) other.end();
    kernel.futexes.release(thread);
    kernel.threads.delete(thread.id);
    thread.id = this.identity.processId;
    kernel.threads.set(thread.id, thread);
    thread.name = nameOf(next.executedAs).slice(0, NAME_LENGTH);
    this.leader = thread;
    const free = leaveAddressSpace(this);
    ({ cpu: this.cpu, abi: this.abi, options: this.options, executablePath: this.executablePath } = next);
    ({ arguments: this.arguments, environment: this.environment, executedAs: this.executedAs } = next);
    this.mappings = new Mappings(next.cpu.memory, next.abi.addressLimit);
    this.runtime = this;
    kernel.scheduler.countOn(next.cpu);
    free();
    const { descriptors, family } = this;
    for (const number of descriptors.numbers)
      if (descriptors.get(number).closeOnExec) descriptors.close(number);
    family.hasExecuted = true;
    family.exitSignal = signalNumbers.SIGCHLD;
    Object.assign(this.attributes, { dumpable: 1, keepsCapabilities: 0 });
    this.signals.forgetProgram();
  }

  /** A file of the guest's, by a path as the guest would give it. Fails with a `SystemError`. */
  openRom(path: string): RomFile {
    return openRom(this.files, this.workingDirectory.path, path);
  }

  /** Has an effect only before `start`. */
  setVariable(name: string, value: string): void {
    const prefix = fromText(`${name}=`);
    this.environment = [
      ...this.environment.filter((pair) => !pair.startsWith(prefix)),
      prefix + fromText(value),
    ];
  }

  /** Builds the initial stack and sets the pc. */
  start(image: ProgramImage): InitialStack {
    if (image.lacksStackHeader && this.abi.oldProgramsExecuteData) this.mappings.letReadingExecute();
    const permissions = READ | WRITE | (image.executableStack ? EXECUTE : 0);
    const top = this.mappings.createStack(this.limits[RLIMIT_STACK].soft, permissions);
    const stack = buildInitialStack(this, image, top);
    this.auxiliaryVector = stack.auxiliaryVector;
    this.mappings.createHeap(image.end);
    this.cpu.set(this.cpu.isa.convention.stackPointer, stack.stackPointer);
    this.cpu.pc = BigInt((image.interpreter ?? image).entry);
    return stack;
  }

  /** The call that the CPU has stopped at, counted from `FIRST_PRIVATE_CALL`, unless it is one of Linux's. */
  get privateCall(): number | undefined {
    const number = Number(BigInt.asIntN(32, this.cpu.get(this.abi.callNumber)));
    return number >= FIRST_PRIVATE_CALL ? number - FIRST_PRIVATE_CALL : undefined;
  }

  /** Serves the call that the CPU has stopped at. Afterwards the thread may be waiting. */
  systemCall(): Exit | undefined {
    const { thread } = this.kernel.current;
    const { process } = thread;
    if (!this.kernel.options.hostCall?.(thread)) this.kernel.upperLayers.dispatch(thread);
    return thread.canRun && !thread.resumption ? process.returnToGuest(thread) : process.exit;
  }

  /** Turns a fault of the CPU into its signal. */
  fault(fault: Fault): Exit | undefined {
    return this.kernel.upperLayers.deliverFault(this.kernel.current.thread, fault);
  }

  /** Delivers signals. It comes before any guest code of a thread that is on the CPU and in no call. */
  returnToGuest(thread: Thread): Exit | undefined {
    const exit = this.kernel.upperLayers.deliverSignals(thread);
    if (!this.isStopped && !thread.signals.intercepted) thread.settleInterruptedCall();
    return exit;
  }

  /** As in Linux, the soft limit moves on by a second with each `SIGXCPU`. */
  enforceProcessorLimit(): void {
    const { soft, hard } = this.limits[RLIMIT_CPU];
    if (soft === Infinity) return;
    this.kernel.scheduler.charge();
    const seconds = Number(this.processorTime / SECOND);
    if (seconds < soft) return;
    if (seconds < hard) this.limits[RLIMIT_CPU] = { soft: soft + 1, hard };
    const signal = signalNumbers[seconds < hard ? "SIGXCPU" : "SIGKILL"];
    this.signals.send({ signal, code: signalCodes.SI_KERNEL });
  }

  /** Ends the process and all its threads, whether or not it is on the CPU. */
  end(exit: Exit): void {
    if (this.exit !== undefined) return;
    this.beforeEnd?.(exit);
    this.exit = exit;
    this.kernel.options.observer?.processEnds(this, exit);
    this.kernel.scheduler.charge();
    if (this !== this.kernel.first) this.kernel.loader?.reportCrash(this);
    for (const thread of this.threads) thread.end();
    this.signals.timers.stopAll();
    this.dispose();
    this.files.forget(this.workingDirectory);
    leaveAddressSpace(this)();
    if (this !== this.kernel.first) this.family.noteEnd();
    this.kernel.scheduler.lookAgain();
  }

  /**
   * Ends a child, or a program that a guest has executed, as a loader would that cannot link it: with a message on
   * its standard error. Any other error is thrown again, and ends the run.
   */
  failInLoader(error: unknown): Exit {
    const isFirstProgram = this === this.kernel.first && !this.family.hasExecuted;
    if (isFirstProgram || !(error instanceof ElfhostError) || error.exitStatus < CANNOT_RUN) throw error;
    const bytes = toBytes(fromText(`elfhost: ${error.message}\n`));
    const file = this.descriptors.find(STANDARD_ERROR);
    if (file?.writable) lastWrite(file, bytes);
    return { kind: "exit", status: error.exitStatus };
  }

  /** Ends the process with a status of its own. */
  terminate(status: number): void {
    this.end({ kind: "exit", status: status & 0xff });
  }

  /** Closes every descriptor. */
  dispose(): void {
    for (const number of this.descriptors.numbers) this.descriptors.close(number);
  }

  noticeMissing(what: Phrase): void {
    this.kernel.noticeMissing(what);
  }
}
