// The public API's types. What is here is kept for good; docs/api.md is its manual.
import type { ElfhostError } from "../../base/errors.js";
import type { Arguments, HostFunction, Parameters, Result, Returned } from "./calls/signature-types.js";

export type { Inspection, LinkReport } from "../debug/link/types.js";
export type { HostFunction };

/** The consumer's own, if it has the DOM's types or Node's. These declarations need neither. */
type AbortSignal = typeof globalThis extends { AbortSignal: { prototype: infer Signal } } ? Signal : never;

export type ArchitectureName = "riscv64" | "x86-64" | "riscv32" | "i386";

/** A guest address as it is given. One that comes back is always a bigint. */
export type Address = bigint | number;

export type Permissions = "" | "r" | "w" | "x" | "rw" | "rx" | "wx" | "rwx";

export interface Region {
  readonly start: bigint;
  readonly size: bigint;
  readonly permissions: Permissions;
  readonly name: string;
}

/** A guest's memory. Reading and writing ignore permissions, as a debugger's do, and call no hook. */
export interface Memory {
  /** Whole pages of zeros, where nothing is mapped. Default: `rwx`. */
  map(address: Address, size: number | bigint, permissions?: Permissions): void;
  unmap(address: Address, size: number | bigint): void;
  protect(address: Address, size: number | bigint, permissions: Permissions): void;
  regions(): Region[];
  /** A copy. */
  read(address: Address, length: number | bigint): Uint8Array;
  write(address: Address, bytes: ArrayBufferView | readonly number[]): void;
  /** The UTF-8 text before the first NUL. */
  readString(address: Address): string;
  get<T extends Scalar>(address: Address, type: T): Result<T>;
  set(address: Address, type: Scalar, value: number | bigint): void;
}

export type Scalar = `${"i" | "u"}${8 | 16 | 32 | 64}` | "f32" | "f64" | "ptr";

/** Unsigned bit patterns, by the manuals' names or the psABI's. `pc` and `sp` hold on every architecture. */
export interface Registers {
  readonly names: readonly string[];
  get(name: string): bigint;
  set(name: string, value: number | bigint): void;
}

export interface Range {
  readonly start: Address;
  /** The first address past it. */
  readonly end: Address;
}

export interface MemoryAccess {
  readonly access: "read" | "write" | "execute";
  readonly address: bigint;
  readonly size: number;
}

/** What each hook is called with. */
export interface Hooks {
  /** Before each instruction. */
  code(event: { readonly address: bigint; readonly size: number }): void;
  /** Before the first instruction of a run, and before each that follows a branch, a call or a return. */
  block(event: { readonly address: bigint; readonly size: number }): void;
  /** Before the instruction that reads. */
  read(event: MemoryAccess): void;
  /** Before the instruction that writes. `value` is little-endian. */
  write(event: MemoryAccess & { readonly value: bigint }): void;
  /** An access to a page that is not mapped, or does not allow it. True tries the instruction again. */
  unmapped(event: MemoryAccess & { readonly isMapped: boolean }): boolean | void;
  /** An instruction that is invalid or traps. True goes on at the pc. */
  invalid(event: { readonly address: bigint; readonly reason: string }): boolean | void;
  /** The pc is past the instruction. A bigint is the call's result; nothing leaves the call to Linux, if there is one. */
  syscall(event: { readonly number: number; readonly args: readonly bigint[] }): bigint | void;
}

/** A range of addresses whose loads and stores go to callbacks. Without one, that kind of access faults. */
export interface DeviceOptions {
  readonly address: Address;
  readonly size: number | bigint;
  /** Gives the value of a load of `size` bytes, from 1 to 8. */
  read?(offset: number, size: number): number | bigint;
  /** `value` is unsigned. */
  write?(offset: number, size: number, value: bigint): void;
  /** On a board, a source of its PLIC. On another privileged machine, a line of the hart: by default `"external"`. */
  readonly interrupt?: number | "external" | "software" | "timer";
}

export interface Device {
  /** Asks for its interrupt, until `lower`. */
  raise(): void;
  lower(): void;
  remove(): void;
}

/** What a machine, a library and a running program have in common. */
export interface Guest {
  readonly architecture: ArchitectureName;
  readonly memory: Memory;
  readonly registers: Registers;
  /** Completed so far. */
  readonly instructions: number;
  /** Returns what removes the hook. The range is of the data for a memory hook, and otherwise of the code. */
  hook<K extends keyof Hooks>(kind: K, callback: Hooks[K], range?: Range): () => void;
  addDevice(options: DeviceOptions): Device;
}

declare const opaque: unique symbol;

/** Registers and memory as they were. It belongs to the machine or library that took it. */
export interface Snapshot {
  readonly [opaque]: "Snapshot";
  /** Frees the pages that only this snapshot keeps. */
  dispose(): void;
}

/** For `using`, if the consumer's types know of it. */
type Disposal = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? Record<Key, () => void>
  : object;

/** A guest that lives until it is disposed of. */
export interface Instance extends Guest, Disposal {
  snapshot(): Snapshot;
  restore(snapshot: Snapshot): void;
  dispose(): void;
}

export interface Limits {
  readonly timeoutSeconds?: number;
  readonly maxInstructions?: number;
  /** Bytes of guest memory that may be touched. */
  readonly maxMemory?: number;
}

export interface MachineOptions extends Pick<Limits, "maxMemory"> {
  readonly engine?: "auto" | "interpreter" | "jit";
  /** Gives a RISC-V machine its machine mode: CSRs, traps and interrupts. */
  readonly privileged?: boolean;
}

export interface FirmwareOptions
  extends Omit<MachineOptions, "privileged">, Pick<RunOptions, "ram" | "args" | "files" | "onNotice"> {
  /** An ELF file, which is loaded on the virt board. */
  readonly firmware: Uint8Array;
  /** Takes what the firmware prints, as it comes. */
  readonly stdout?: (bytes: Uint8Array) => void;
}

export interface MachineRun extends Pick<Limits, "timeoutSeconds" | "maxInstructions"> {
  /** Default: the pc. */
  readonly start?: Address;
  /** Stops before the instruction at this address, which need not be mapped. */
  readonly until?: Address;
}

/** Only a privileged machine can `"wait"`, and only firmware can `"exit"`. */
export type StopReason = "until" | "stop" | "maxInstructions" | "timeout" | "wait" | "exit";

/** A CPU and empty memory, with no loader and no Linux. */
export interface Machine extends Instance {
  run(options?: MachineRun): StopReason;
  /** The same, and it yields to the event loop. */
  runAsync(options?: MachineRun & { readonly signal?: AbortSignal }): Promise<StopReason>;
  step(): void;
  /** Ends the run, from a hook or while `runAsync` yields. */
  stop(): void;
}

/** A privileged machine on the virt board, with firmware loaded. */
export interface FirmwareMachine extends Machine {
  /** Undefined until the firmware has exited. */
  readonly status: number | undefined;
  /** What the firmware has printed, as UTF-8 text; empty where the option of that name took the bytes. */
  readonly stdout: string;
  /** Queues input for the UART and the host calls. */
  send(input: string | Uint8Array): void;
  /** A file in memory, as it is now. */
  readFile(path: string): Uint8Array;
  symbol(name: string): bigint;
}

/** A guest function. It holds the event loop until it returns; `async` does not. */
export interface GuestFunction<S extends string = string> {
  (...values: Arguments<S>): Result<S>;
  async(...values: Arguments<S>): Promise<Result<S>>;
  readonly address: bigint;
}

/** A guest that the host has linked. */
export interface LinkedGuest extends Guest {
  /** The address of a function or a variable, as `dlsym` would find it. */
  symbol(name: string): bigint;
  /** As in `f64 pow(f64, f64)`, or a C prototype. With an address, such as a function pointer, it needs no name. */
  function<S extends string>(signature: S, address?: Address): GuestFunction<S>;
  /** From the guest's `malloc` where it has one: so many zeros, or a copy of the bytes or of the text and a NUL. */
  allocate(content: number | bigint | string | ArrayBufferView): bigint;
  free(address: Address): void;
}

export interface Library extends LinkedGuest, Instance {}

/** A host function's last argument. */
export interface HostCall<S extends string = string> {
  readonly guest: LinkedGuest;
  /** The definition that the guest would have had without the host's. */
  original(...values: Arguments<S>): Result<S>;
}

export type HostImplementation<S extends string> = (
  ...values: [...Parameters<S>, HostCall<S>]
) => Returned<S> | PromiseLike<Returned<S>>;

/** Gives the ROM module of a name, such as `libz.so.1`, or nothing. */
export type RomProvider = (name: string) => Uint8Array | undefined;

export interface Mount {
  readonly host: string;
  readonly guest: string;
  readonly writable?: boolean;
}

/** Takes output as it comes. The guest waits for a promise. Node's and the web's streams will do too. */
export type Output =
  | ((bytes: Uint8Array) => unknown)
  | { getWriter(): { write(bytes: Uint8Array): Promise<void>; releaseLock(): void } }
  | { write(bytes: Uint8Array, done: (error?: Error | null) => void): unknown };

/** Node's streams are async iterables. The last is the web's, which is not one in every browser. */
export type Input =
  | string
  | Uint8Array
  | AsyncIterable<Uint8Array | string>
  | { readonly locked: boolean; getReader(): unknown };

/** A guest has only what is handed to it here, and its libraries. Paths of the host need Node. */
export interface LoadOptions extends Limits, Pick<MachineOptions, "engine"> {
  /** The guest's root. Default: the toolchain's libraries. */
  readonly sysroot?: string;
  /** Where else libraries come from, in order: folders and providers. */
  readonly roms?: readonly (string | RomProvider)[];
  /** Libraries by name: a file's bytes, or the host functions that stand for the whole library. */
  readonly libraries?: Readonly<Record<string, Uint8Array | readonly HostFunction[]>>;
  /** They come before every library's definition of their names, as those in `LD_PRELOAD` do. */
  readonly functions?: readonly HostFunction[];
  readonly preload?: readonly string[];
  readonly bases?: Readonly<Record<string, Address>>;
  readonly bindNow?: boolean;
  readonly env?: Readonly<Record<string, string>>;
  readonly cwd?: string;
  /** Files in memory, by the guest's path. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  readonly mounts?: readonly Mount[];
  readonly stdin?: Input;
  readonly stdout?: Output;
  readonly stderr?: Output;
  readonly deterministic?: boolean;
  readonly signal?: AbortSignal;
  /** Hears of what the guest survives, such as a system call that is not implemented. */
  readonly onNotice?: (message: string) => void;
}

export interface LibraryOptions extends LoadOptions {
  /** For a bare name such as `libm.so.6`, where no sysroot tells. */
  readonly architecture?: ArchitectureName;
}

export interface RunOptions extends LoadOptions {
  /** `"virt"` boots the file as firmware, and `"none"` as a Linux program. By default the file decides. */
  readonly board?: "virt" | "none";
  /** More memory for firmware. */
  readonly ram?: readonly { readonly base: Address; readonly size: number | bigint }[];
  /** What follows the program's name. */
  readonly args?: readonly string[];
  readonly linker?: "host" | "guest";
  /** Called once the program is linked, before its constructors: the place to set hooks. */
  readonly onStart?: (guest: LinkedGuest) => void;
}

export interface RunResult {
  /** The guest's own, or 128 plus the signal's number. */
  readonly status: number;
  readonly signal?: string;
  /** The crash report, if a signal killed it. */
  readonly report?: string;
  /** As UTF-8 text; empty where the option of that name took the bytes. */
  readonly stdout: string;
  readonly stderr: string;
  readonly instructions: number;
  /** A file that the guest has left in memory. */
  readFile(path: string): Uint8Array;
}

/** The limits are for IFUNC resolvers, the only guest code that a link runs. */
export interface LinkOptions
  extends
    Limits,
    Pick<
      LoadOptions,
      | "sysroot"
      | "roms"
      | "preload"
      | "bases"
      | "env"
      | "cwd"
      | "files"
      | "mounts"
      | "deterministic"
      | "onNotice"
    > {
  /** Libraries by name. */
  readonly libraries?: Readonly<Record<string, Uint8Array>>;
  /** Symbols whose look-ups to explain: `name`, `name@version`, or a C++ name. */
  readonly why?: readonly string[];
  /** List each relocation. */
  readonly relocations?: boolean;
  /** Measure where the time goes. It goes with neither of the two above. */
  readonly stats?: boolean;
  /** Takes each object's memory, unless something is missing. `fileName` is the object's `dump` in the report. */
  readonly onImage?: (fileName: string, bytes: Uint8Array) => void;
  /** Hears, after the link, of each library, version and symbol that was not found, and of where it was searched for. */
  readonly onMissing?: (error: ElfhostError) => void;
}
