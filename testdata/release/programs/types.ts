// A consumer of every type that has been released. It is compiled, and never run.
// What elfhost takes is given its widest released value; what it gives is held to its released type.
import {
  type Address,
  type ArchitectureName,
  createMachine,
  type Detail,
  ElfhostError,
  type ErrorCode,
  type Guest,
  type GuestFault,
  type GuestFunction,
  type Hooks,
  type HostCall,
  hostFunction,
  type HostFunction,
  type HostImplementation,
  type Input,
  type Instance,
  type Library,
  type LibraryOptions,
  type Limits,
  type LinkedGuest,
  type LoadOptions,
  type Machine,
  type MachineOptions,
  type MachineRun,
  type Memory,
  type MemoryAccess,
  type Mount,
  openLibrary,
  type Output,
  type Permissions,
  type Range,
  type Region,
  type Registers,
  type RomProvider,
  run,
  type RunOptions,
  type RunResult,
  type Scalar,
  type Snapshot,
  type StopReason,
} from "elfhost";

type IsAny<T> = 0 extends 1 & T ? true : false;
/** `gives<T>()(value)` compiles if the value's type is T or a part of it, and is neither `any` nor `never`. */
declare function gives<T>(): <V extends T>(
  value: V,
  ...isVague: IsAny<V> extends true ? [never] : [V] extends [never] ? [never] : []
) => void;
/** Compiles if the value is a T. */
declare function takes<T>(value: T): void;
/** Any value of the type. */
declare function any<T>(): T;

type Integer = number | bigint;
type Architecture = "riscv64" | "x86-64";
type Rights = "" | "r" | "w" | "x" | "rw" | "rx" | "wx" | "rwx";
type Access = "read" | "write" | "execute";
type Narrow = "i8" | "i16" | "i32" | "u8" | "u16" | "u32" | "f32" | "f64";
type Wide = "i64" | "u64" | "ptr";
type Pointer = Integer | null | ArrayBufferView | HostFunction;
type Text = string | bigint | null;
const integer = any<Integer>();

// Lists of names may grow, and lose no member.
takes<ArchitectureName>(any<Architecture>());
takes<Scalar>(any<Narrow | Wide>());
takes<StopReason>(any<"until" | "stop" | "maxInstructions" | "timeout">());
takes<GuestFault["kind"]>(
  any<
    | "unmapped"
    | "protected"
    | "illegal-instruction"
    | "breakpoint"
    | "misaligned"
    | "protection"
    | "divide-error"
    | "floating-point"
    | "system-call"
  >(),
);
takes<ErrorCode>(
  any<
    | "LIMIT_REACHED"
    | "USAGE"
    | "NOT_IMPLEMENTED"
    | "REGION_CONFLICT"
    | "LINKER_AREA_FULL"
    | "CONSTRUCTORS_PENDING"
    | "DEADLOCK"
    | "ABORTED"
    | "DISPOSED"
    | "BAD_ADDRESS"
    | "GUEST_FAULT"
    | "GUEST_EXITED"
    | "NOT_ELF"
    | "UNSUPPORTED_ELF"
    | "DAMAGED_ELF"
    | "FILE_UNREADABLE"
    | "FILE_NOT_FOUND"
    | "ROM_DENIED"
    | "LIBRARY_NOT_FOUND"
    | "SYMBOL_NOT_FOUND"
    | "VERSION_NOT_FOUND"
  >(),
);
gives<string>()(any<ArchitectureName | Scalar | StopReason | ErrorCode | GuestFault["kind"]>());

// Plain data, which a program both makes and reads.
takes<Address>(integer);
gives<Integer>()(any<Address>());
takes<Permissions>(any<Rights>());
gives<Rights>()(any<Permissions>());
takes<Detail>(any<readonly [string, string]>());
gives<readonly [string, string]>()(any<Detail>());
takes<Range>({ start: integer, end: integer });
gives<{ start: Integer; end: Integer }>()(any<Range>());
takes<Mount>({ host: "", guest: "" });
takes<Mount>({ host: "", guest: "", writable: any<boolean>() });
gives<{ host: string; guest: string; writable: boolean }>()(any<Required<Mount>>());
takes<RomProvider>(any<(name: string) => Uint8Array | undefined>());
gives<(name: string) => Uint8Array | undefined>()(any<RomProvider>());
takes<GuestFault>({ kind: "unmapped", pc: 0n });
takes<GuestFault>({ kind: "unmapped", pc: 0n, address: 0n, access: any<Access>() });
gives<{ pc: bigint; address: bigint; access: Access }>()(any<Required<GuestFault>>());
gives<{ start: bigint; size: bigint; permissions: Rights; name: string }>()(any<Region>());
gives<{ access: Access; address: bigint; size: number }>()(any<MemoryAccess>());

// Options. Each may be left out.
interface ReleasedLimits {
  timeoutSeconds: number;
  maxInstructions: number;
  maxMemory: number;
}
interface ReleasedMachineOptions {
  maxMemory: number;
  engine: "auto" | "interpreter" | "jit";
}
interface ReleasedMachineRun {
  timeoutSeconds: number;
  maxInstructions: number;
  start: Integer;
  until: Integer;
}
type ReleasedInput =
  | string
  | Uint8Array
  | AsyncIterable<Uint8Array | string>
  | { readonly locked: boolean; getReader(): unknown };
type ReleasedOutput =
  | ((bytes: Uint8Array) => unknown)
  | { getWriter: () => { write: (bytes: Uint8Array) => Promise<void>; releaseLock: () => void } }
  | { write: (bytes: Uint8Array, done: (error?: Error | null) => void) => unknown };
interface ReleasedLoadOptions extends ReleasedLimits, ReleasedMachineOptions {
  sysroot: string;
  roms: readonly (string | ((name: string) => Uint8Array | undefined))[];
  libraries: Readonly<Record<string, Uint8Array | readonly HostFunction[]>>;
  functions: readonly HostFunction[];
  preload: readonly string[];
  bases: Readonly<Record<string, Integer>>;
  bindNow: boolean;
  env: Readonly<Record<string, string>>;
  cwd: string;
  files: Readonly<Record<string, string | Uint8Array>>;
  mounts: readonly { host: string; guest: string; writable?: boolean }[];
  stdin: ReleasedInput;
  stdout: ReleasedOutput;
  stderr: ReleasedOutput;
  deterministic: boolean;
  onNotice: (message: string) => void;
}
interface ReleasedLibraryOptions extends ReleasedLoadOptions {
  architecture: Architecture;
}
interface ReleasedRunOptions extends ReleasedLoadOptions {
  args: readonly string[];
  linker: "host" | "guest";
  onStart: (guest: LinkedGuest) => void;
}

/** Compiles if every released option is still there, is still optional, and takes all that it took. */
declare function keeps<Now, Released extends Now>(
  names: keyof Released extends keyof Now ? true : never,
  none: Now,
): Released;
keeps<Limits, ReleasedLimits>(true, {});
keeps<MachineOptions, ReleasedMachineOptions>(true, {});
keeps<MachineRun, ReleasedMachineRun>(true, {});
keeps<LoadOptions, ReleasedLoadOptions>(true, {});
keeps<LibraryOptions, ReleasedLibraryOptions>(true, {});
keeps<RunOptions, ReleasedRunOptions>(true, {});
takes<Input>(any<ReleasedInput>());
takes<Output>(any<ReleasedOutput>());

// A wrapper reads the options that it is given, and passes them on.
gives<ReleasedLimits>()(any<Required<Limits>>());
gives<ReleasedMachineRun>()(any<Required<MachineRun>>());
gives<Omit<ReleasedRunOptions, "engine" | "linker" | "stdin" | "stdout" | "stderr">>()(
  any<Required<RunOptions>>(),
);
takes<RunOptions>(any<LoadOptions>());
takes<LibraryOptions>(any<LoadOptions>());
takes<LoadOptions>(any<Limits & MachineOptions>());

// The five exports.
const source = any<string | Uint8Array>();
gives<Promise<RunResult>>()(run(source));
gives<Promise<RunResult>>()(run(source, any<RunOptions | undefined>()));
gives<Promise<Library>>()(openLibrary(source));
gives<Promise<Library>>()(openLibrary(source, any<LibraryOptions | undefined>()));
gives<Promise<Machine>>()(createMachine(any<ArchitectureName>()));
gives<Promise<Machine>>()(createMachine(any<ArchitectureName>(), any<MachineOptions | undefined>()));
gives<HostFunction>()(hostFunction(any<string>(), any<HostImplementation<string>>()));
gives<Error>()(new ElfhostError(any<ErrorCode>(), "message"));
gives<Error>()(new ElfhostError("USAGE", "message", any<readonly (readonly [string, string])[]>()));
void run(source, {
  onStart: (guest) => gives<LinkedGuest>()(guest),
  onNotice: (message) => gives<string>()(message),
  stdout: (bytes: Uint8Array) => bytes,
});

export class OwnError extends ElfhostError {
  constructor() {
    super("USAGE", "message", [["hint", "text"]]);
  }
}

const error = any<ElfhostError>();
gives<{ name: "ElfhostError"; message: string; code: ErrorCode; exitStatus: number }>()(error);
gives<readonly Detail[]>()(error.details);
gives<GuestFault | undefined>()(error.fault);
gives<number | undefined>()(error.status);
gives<string | undefined>()(error.signal);

const result = any<RunResult>();
gives<{ status: number; stdout: string; stderr: string; instructions: number }>()(result);
gives<string | undefined>()(result.signal);
gives<string | undefined>()(result.report);
gives<Uint8Array>()(result.readFile("path"));

// Guests.
const guest = any<Guest>();
gives<{ architecture: ArchitectureName; memory: Memory; registers: Registers; instructions: number }>()(
  guest,
);
gives<Guest>()(any<Instance | LinkedGuest>());
gives<Instance>()(any<Machine | Library>());
gives<LinkedGuest>()(any<Library>());

const memory = any<Memory>();
memory.map(integer, integer);
memory.map(integer, integer, any<Rights | undefined>());
memory.unmap(integer, integer);
memory.protect(integer, integer, any<Rights>());
memory.write(integer, any<ArrayBufferView | readonly number[]>());
memory.set(integer, any<Scalar>(), integer);
gives<Region[]>()(memory.regions());
gives<Uint8Array>()(memory.read(integer, integer));
gives<string>()(memory.readString(integer));
gives<number>()(memory.get(integer, any<Narrow>()));
gives<bigint>()(memory.get(integer, any<Wide>()));
gives<number>()(memory.get<"u8">(integer, "u8"));

const registers = any<Registers>();
gives<readonly string[]>()(registers.names);
gives<bigint>()(registers.get(any<string>()));
registers.set(any<string>(), integer);

interface ReleasedHooks {
  code: (event: { address: bigint; size: number }) => void;
  block: (event: { address: bigint; size: number }) => void;
  read: (event: MemoryAccess) => void;
  write: (event: MemoryAccess & { value: bigint }) => void;
  unmapped: (event: MemoryAccess & { isMapped: boolean }) => boolean | void;
  invalid: (event: { address: bigint; reason: string }) => boolean | void;
  syscall: (event: { number: number; args: readonly bigint[] }) => bigint | void;
}
// Methods are compared both ways, which would hide a lost field. So the events are compared on their own.
type Events<H extends ReleasedHooks | Hooks> = { [K in keyof ReleasedHooks]: Parameters<H[K]>[0] };
gives<Events<ReleasedHooks>>()(any<Events<Hooks>>());
takes<Pick<Hooks, keyof ReleasedHooks>>(any<ReleasedHooks>());
gives<() => void>()(guest.hook(any<keyof Hooks>(), () => {}));
guest.hook("code", (event) => gives<bigint>()(event.address), any<Range | undefined>());
guest.hook<"syscall">("syscall", (event) => event.args[0]);

const instance = any<Instance>();
gives<Snapshot>()(instance.snapshot());
instance.restore(any<Snapshot>());
any<Snapshot>().dispose();
instance.dispose();

const machine = any<Machine>();
gives<StopReason>()(machine.run());
gives<StopReason>()(machine.run(any<MachineRun | undefined>()));
gives<Promise<StopReason>>()(machine.runAsync());
gives<Promise<StopReason>>()(machine.runAsync(any<MachineRun | undefined>()));
machine.step();
machine.stop();

const linked = any<LinkedGuest>();
gives<bigint>()(linked.symbol(any<string>()));
gives<bigint>()(linked.allocate(any<Integer | string | ArrayBufferView>()));
linked.free(integer);

// What a signature makes of a function's type.
const loose: GuestFunction = linked.function(any<string>(), any<Integer | undefined>());
loose(any<unknown>(), any<unknown>());
const pow: GuestFunction<"f64 pow(f64, f64)"> = linked.function("f64 pow(f64, f64)");
gives<bigint>()(pow.address);
gives<number>()(pow(integer, integer));
gives<Promise<number>>()(pow.async(integer, integer));
gives<number>()(linked.function("i8 f(i8, i16, i32)")(integer, integer, integer));
gives<number>()(linked.function("u32 f(u8, u16, u32)")(integer, integer, integer));
gives<number>()(linked.function("f32 (f32)", integer)(integer));
gives<bigint>()(linked.function("i64 f(i64)")(integer));
gives<bigint>()(linked.function("u64 f@V_1(u64 size)")(integer));
gives<bigint>()(linked.function("ptr f(ptr)")(any<Pointer>()));
gives<string | null>()(linked.function("str f(str format, ..., i32)")(any<Text>(), integer));
gives<void>()(linked.function("void f(void)")());
gives<void>()(linked.function("void f()")());

hostFunction("i32 f(i32, f64, u64, ptr, str)", (small, float, wide, pointer, text, call) => {
  gives<number>()(small);
  gives<number>()(float);
  gives<bigint>()(wide);
  gives<bigint>()(pointer);
  gives<string | null>()(text);
  gives<LinkedGuest>()(call.guest);
  gives<number>()(call.original(integer, integer, integer, any<Pointer>(), any<Text>()));
  return any<Integer | PromiseLike<Integer>>();
});
hostFunction("ptr (void)", () => any<Pointer>());
hostFunction("str f()", () => any<Text>());
hostFunction("void f()", () => any<unknown>());
takes<HostImplementation<"i32 f(ptr)">>(any<(pointer: bigint, call: HostCall<"i32 f(ptr)">) => number>());
gives<LinkedGuest>()(any<HostCall>().guest);
gives<string>()(any<HostFunction>().signature);
