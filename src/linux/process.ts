import type { Cpu } from "../../cpu/cpu.js";
import type { Fault } from "../../cpu/fault.js";
import { EXECUTE, READ, WRITE } from "../../memory/page.js";
import type { LinuxAbi } from "./abi/abi.js";
import { type ByteString, fromText } from "./byte-string.js";
import { type Clock, hostClock, virtualClock } from "./clock.js";
import { dispatch } from "./dispatch.js";
import type { Exit } from "./exit.js";
import { Descriptors } from "./fs/descriptors.js";
import { deviceFileSystem } from "./fs/dev.js";
import { MemoryFileSystem } from "./fs/memory.js";
import type { OpenFile } from "./fs/open-file.js";
import { nameOf } from "./fs/path.js";
import { processFileSystem } from "./fs/proc.js";
import { openRom, type RomFile } from "./fs/roms.js";
import { standardStreams } from "./fs/streams.js";
import { type Location, type Mount, VirtualFileSystem } from "./fs/virtual.js";
import type { Identity, LinuxOptions, ProgramImage } from "./host.js";
import { buildInitialStack, type InitialStack } from "./initial-stack.js";
import { initialLimits, RLIMIT_NOFILE, RLIMIT_STACK } from "./limits.js";
import { Mappings } from "./mappings.js";
import { type RandomSource, randomSource } from "./random.js";
import { Signals } from "./signals.js";
import { NAME_LENGTH, Thread } from "./thread.js";

export type { Exit, LinuxAbi, LinuxOptions };

export const defaultIdentity: Identity = { processId: 1000, parentId: 1, userId: 1000, groupId: 1000 };
/** Call numbers from here up are no architecture's. A runtime's own guest code traps to the host with them. */
export const FIRST_PRIVATE_CALL = 0x10_0000;
const DEFAULT_SCRATCH_CAPACITY = 2 ** 30;
/** Above the numbers that Linux gives its own file systems without a device. */
const FIRST_SCRATCH_DEVICE = 0xf000_0000;

/** The kernel's side of one guest process: what its threads share. */
export class LinuxProcess {
  readonly identity: Identity;
  readonly executablePath: ByteString;
  readonly arguments: readonly ByteString[];
  environment: readonly ByteString[];
  readonly clock: Clock;
  readonly random: RandomSource;
  readonly mappings: Mappings;
  readonly limits = initialLimits();
  readonly signals = new Signals();
  readonly descriptors = new Descriptors(() => this.limits[RLIMIT_NOFILE].soft);
  readonly files: VirtualFileSystem;
  /** The thread that is on the CPU. */
  readonly thread: Thread;
  workingDirectory: Location;
  umask: number;
  auxiliaryVector: Uint8Array = new Uint8Array(0);
  private exit: Exit | undefined;
  private lastAnonymousInode = 100;
  private readonly noticed = new Set<string>();

  constructor(
    readonly cpu: Cpu,
    readonly abi: LinuxAbi,
    readonly options: LinuxOptions = {},
  ) {
    this.identity = options.identity ?? defaultIdentity;
    this.executablePath = fromText(options.executablePath ?? "/binary");
    this.arguments = options.arguments?.map(fromText) ?? [this.executablePath];
    this.environment = Object.entries(options.environment ?? {}).map((pair) => fromText(pair.join("=")));
    this.clock = options.deterministic ? virtualClock(() => cpu.instructions) : hostClock();
    this.random = randomSource(options);
    this.mappings = new Mappings(cpu.memory, abi.addressLimit);
    this.umask = options.umask ?? 0o022;
    this.thread = new Thread(
      this,
      this.identity.processId,
      nameOf(this.executablePath).slice(0, NAME_LENGTH),
    );

    const streams = standardStreams(options);
    streams.forEach((file, number) => this.descriptors.set(number, file));
    this.files = new VirtualFileSystem([...this.ownMounts(streams), ...(options.mounts ?? [])]);
    this.workingDirectory = this.files.track(fromText(options.workingDirectory ?? "/"));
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

  /** Serves the call that the CPU has stopped at. A promise means that the guest has to wait. */
  systemCall(): Exit | undefined | Promise<Exit | undefined> {
    const result = dispatch(this.thread);
    if (typeof result === "number") return this.returnToGuest(result);
    return this.clock.idle(result).then((value) => this.returnToGuest(value));
  }

  /** Turns a fault of the CPU into its signal. */
  fault(fault: Fault): Exit {
    return this.signals.deliverFault(fault, this.thread.blockedSignals);
  }

  /** Closes every file that the guest has open. */
  dispose(): void {
    for (const number of this.descriptors.numbers) this.descriptors.close(number);
    this.mappings.releaseFiles();
  }

  /** Ends the process when the current call returns. */
  terminate(status: number): void {
    this.exit = { kind: "exit", status: status & 0xff };
  }

  /** Tells the user, once, that the guest asked for something that elfhost lacks. */
  noticeMissing(what: string): void {
    if (this.noticed.has(what)) return;
    this.noticed.add(what);
    this.options.notice?.(`${what} is not implemented`);
  }

  /** For a file that is in no file system, such as a pipe. */
  newAnonymousInode(): number {
    return ++this.lastAnonymousInode;
  }

  private returnToGuest(result: number): Exit | undefined {
    if (this.exit !== undefined) return this.exit;
    this.cpu.set(this.abi.callResult, result);
    return this.signals.pending === 0n ? undefined : this.signals.deliver(this.thread.blockedSignals);
  }

  private ownMounts(streams: readonly OpenFile[]): Mount[] {
    const { scratchFolders = [], scratchCapacity: capacity = DEFAULT_SCRATCH_CAPACITY } = this.options;
    const self = processFileSystem(this);
    const mounts = [
      { path: "/proc/self", fileSystem: self },
      { path: `/proc/${this.identity.processId}`, fileSystem: self },
      ...scratchFolders.map((path, index) => ({
        path: fromText(path),
        fileSystem: new MemoryFileSystem({
          device: FIRST_SCRATCH_DEVICE + index,
          capacity,
          privileged: this.identity.userId === 0,
          now: this.clock.real,
        }),
      })),
    ];
    if (!this.options.mountsHaveDevices)
      mounts.push({ path: "/dev", fileSystem: deviceFileSystem(this.random, streams) });
    return mounts.map((mount) => ({ ...mount, writable: true }));
  }
}
