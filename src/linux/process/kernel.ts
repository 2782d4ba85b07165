import { type Phrase, phrase } from "../../../base/phrase.js";
import type { MemoryBudget } from "../../../memory/budget.js";
import { fromText } from "../basics/byte-string.js";
import { Clock } from "../basics/clock.js";
import { defaultIdentity, type Identity } from "../basics/identity.js";
import { RUN_LIMITS, Quotas } from "../basics/limits.js";
import { type RandomSource, randomSource } from "../basics/random.js";
import { deviceFileSystem, terminalDevice } from "../file-systems/dev.js";
import { MemoryFileSystem } from "../file-systems/memory.js";
import type { FileHandle } from "../files/file-system.js";
import type { OpenFile } from "../files/open-file.js";
import { type MountPoint, VirtualFileSystem } from "../files/virtual.js";
import { watchStreams } from "../streams/slow-readers.js";
import { standardStreams } from "../streams/standard-streams.js";
import type { Terminal } from "../streams/terminal.js";
import { Futexes } from "./futexes.js";
import { signalFromHost } from "./host-signals.js";
import type { Loader } from "./loader.js";
import type { LinuxOptions } from "./options.js";
import type { LinuxProcess } from "./process.js";
import { Scheduler } from "./scheduler.js";
import type { Thread } from "./thread.js";
import type { UpperLayers } from "./upper-layers.js";

const DEFAULT_SCRATCH_CAPACITY = 2 ** 30;
/** Above the numbers that Linux gives its own file systems without a device. */
const FIRST_SCRATCH_DEVICE = 0xf000_0000;

/** What all the processes of a run share. */
export class Kernel {
  readonly identity: Identity;
  readonly clock: Clock;
  readonly random: RandomSource;
  readonly scheduler: Scheduler;
  readonly futexes = new Futexes();
  readonly budget: MemoryBudget;
  readonly quotas = new Quotas();
  readonly files: VirtualFileSystem;
  /** Holds what `memfd_create` makes. */
  readonly unnamedFiles: MemoryFileSystem;
  /** The first process's descriptors 0, 1 and 2. */
  readonly streams: readonly OpenFile[];
  /** By id. One that has ended stays until its parent takes it out. */
  readonly processes = new Map<number, LinuxProcess>();
  /** The living ones, by id. */
  readonly threads = new Map<number, Thread>();
  /** Without one, there is only the first program. */
  loader: Loader | undefined;
  /** The process group that the terminal sends its signals to. */
  foregroundGroup: number;
  /** There is one if a standard stream is the host's terminal. */
  readonly terminal: Terminal | undefined;
  /** What `/dev/tty` opens. */
  private readonly terminalHandle: FileHandle | undefined;
  private lastId: number;
  private lastAnonymousInode = 100;
  private readonly noticed = new Set<string>();

  /** The run ends when `first` does. */
  constructor(
    readonly first: LinuxProcess,
    readonly options: LinuxOptions,
    readonly upperLayers: UpperLayers,
  ) {
    this.budget = first.cpu.memory.budget;
    this.identity = options.identity ?? defaultIdentity;
    this.foregroundGroup = this.lastId = this.identity.processId;
    this.clock = new Clock(options.deterministic ? (): number => this.instructions : undefined);
    this.random = randomSource(options.deterministic, options.entropy);
    this.scheduler = new Scheduler(this);
    const standard = standardStreams(watchStreams(options, this.scheduler, options.deterministic), {
      signalForeground: (name) => signalFromHost(this, name),
      fromHost: (promise) => this.scheduler.fromHost(promise),
    });
    ({ streams: this.streams, terminal: this.terminal, terminalHandle: this.terminalHandle } = standard);
    this.unnamedFiles = this.inMemory(0);
    this.files = new VirtualFileSystem([...this.ownMounts(), ...(options.mounts ?? [])], this.budget);

    this.unnamedFiles.chargeTo(this.budget);
  }

  /** Completed so far, by all threads. */
  get instructions(): number {
    return this.scheduler.instructions;
  }

  /** The process whose thread is on the CPU. */
  get current(): LinuxProcess {
    return this.scheduler.current?.process ?? this.first;
  }

  /** Those that are open, in all processes. */
  get descriptorCount(): number {
    return this.total(({ descriptors }) => descriptors.size);
  }

  /** With the zombies. */
  membersOf(groupId: number): LinuxProcess[] {
    return [...this.processes.values()].filter(({ family }) => family.groupId === groupId);
  }

  /** Of the processes that live. */
  total(count: (process: LinuxProcess) => number): number {
    let sum = 0;
    for (const process of this.processes.values()) if (!process.exit) sum += count(process);
    return sum;
  }

  /** For a process or a thread. None is used twice. */
  newId(): number {
    return ++this.lastId;
  }

  /** For a file that is in no file system, such as a pipe. */
  newAnonymousInode(): number {
    return ++this.lastAnonymousInode;
  }

  /** Tells the user, once, that the guest asked for something that elfhost lacks. */
  noticeMissing(what: Phrase): void {
    this.noticeOnce(phrase`${what} is not implemented`);
  }

  noticeOnce(message: Phrase): void {
    const text = message.toString();
    if (this.noticed.has(text) || this.noticed.size > RUN_LIMITS.notices) return;
    this.noticed.add(text);
    this.options.notice?.(this.noticed.size > RUN_LIMITS.notices ? "further notices are left out" : message);
  }

  /** Ends the run: every file that a process has open is closed. */
  dispose(): void {
    this.scheduler.stop();
    this.terminal?.close();
    for (const process of this.processes.values()) process.dispose();
    const living = [...this.processes.values()].filter(({ exit }) => !exit);
    for (const mappings of new Set(living.map(({ mappings }) => mappings))) mappings.releaseFiles();
  }

  private inMemory(index: number): MemoryFileSystem {
    return new MemoryFileSystem({
      device: FIRST_SCRATCH_DEVICE + index,
      capacity: this.options.scratchCapacity ?? DEFAULT_SCRATCH_CAPACITY,
      privileged: this.identity.userId === 0,
      now: this.clock.real,
    });
  }

  private ownMounts(): MountPoint[] {
    const { scratchFolders = [] } = this.options;
    const mounts = [
      { path: "/proc", fileSystem: this.upperLayers.procFileSystem(this) },
      ...scratchFolders.map((path, index) => ({
        path: fromText(path),
        fileSystem: this.inMemory(1 + index),
      })),
    ];
    if (!this.options.mountsHaveDevices)
      mounts.push({ path: "/dev", fileSystem: deviceFileSystem(this.random, this.terminalHandle) });
    else if (this.terminalHandle)
      mounts.push({ path: "/dev/tty", fileSystem: terminalDevice(this.terminalHandle) });
    return mounts.map((mount) => ({ ...mount, writable: true }));
  }
}
