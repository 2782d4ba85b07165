import type { Cpu } from "../../../cpu/cpu.js";
import type { Slot } from "../../../cpu/ir/types.js";
import type { ErrorName } from "../basics/errno.js";
import type { Structure } from "../basics/structure.js";
import type { SignalFrames } from "./signal-frames.js";

type Time<Name extends string> = `${Name}Seconds` | `${Name}Nanoseconds`;
type Ownership = "inode" | "mode" | "links" | "user" | "group" | "size" | "blockSize" | "blocks";
type LockField = "type" | "whence" | "start" | "length" | "owner";

export interface Structures {
  /** A user's or a group's. */
  readonly id: Structure<"value">;
  readonly timespec: Structure<"seconds" | "nanoseconds">;
  readonly timeval: Structure<"seconds" | "microseconds">;
  readonly utimbuf: Structure<"accessed" | "modified">;
  readonly iovec: Structure<"base" | "length">;
  readonly epollEvent: Structure<"events" | "data">;
  readonly msghdr: Structure<
    "name" | "nameLength" | "vector" | "count" | "control" | "controlLength" | "flags"
  >;
  readonly cmsghdr: Structure<"length" | "level" | "type">;
  readonly stat: Structure<Ownership | "device" | "rdev" | Time<"access" | "modify" | "change">>;
  readonly statfs: Structure<
    "type" | "blockSize" | "blocks" | "free" | "available" | "nameLength" | "fragmentSize" | "flags"
  >;
  readonly rlimit: Structure<"soft" | "hard">;
  readonly rusage: Structure<"seconds" | "microseconds" | "residentKiB">;
  readonly sysinfo: Structure<"uptime" | "total" | "free" | "processes" | "unit">;
  readonly sigaction: Structure<"handler" | "flags" | "restorer" | "mask">;
  readonly sigevent: Structure<"value" | "signal" | "kind" | "threadId">;
  readonly signalStack: Structure<"base" | "flags" | "size">;
  readonly flock: Structure<LockField>;
  readonly flock64: Structure<LockField>;
}

/** A call that is one of `systemCalls` but for its name, its registers or its structures. */
export interface CallVariant {
  /** The call that does the work. Default: the one of the same name. */
  readonly of?: string;
  /** Where the arguments are in memory: the register that points to them, by position, and how many words they are. */
  readonly packed?: { readonly pointer: number; readonly count: number };
  /** Of a call that stands for many: the one that its first argument names. */
  readonly choose?: (first: number) => CallVariant;
  /** That call's arguments, from the six registers or the packed words. It does not throw. */
  readonly arguments?: (registers: readonly bigint[]) => bigint[];
  /** In place of the ABI's. */
  readonly structures?: Structures;
}

/** The descriptors that `set_thread_area` fills. An empty one has no base. */
export interface ThreadAreas {
  readonly entries: readonly number[];
  baseOf(cpu: Cpu, entry: number): number | undefined;
  setBase(cpu: Cpu, entry: number, base: number | undefined): void;
}

/** All that differs between the architectures in how a program talks to Linux. */
export interface LinuxAbi {
  /** As `uname -m` prints it. */
  readonly machine: string;
  /** The size of a `long` and of a pointer: 4 or 8. */
  readonly wordBytes: number;
  /** The end of user space. */
  readonly addressLimit: number;
  /** `AT_HWCAP`. */
  readonly hardwareCapabilities: number;
  /** `AT_HWCAP2`, where the kernel gives one. */
  readonly moreCapabilities?: number;
  /** `AT_PLATFORM`, where the kernel gives one. */
  readonly platform?: string;
  /** The lines of `/proc/cpuinfo`. */
  readonly processorInformation: Readonly<Record<string, string>>;
  readonly callNumber: Slot;
  readonly callArguments: readonly Slot[];
  readonly callResult: Slot;
  /** How far back the pc goes to make a call again. */
  readonly callInstructionSize: number;
  /** A function that makes the call in the registers. `AT_SYSINFO` gives its address. */
  readonly systemCallEntry?: Uint8Array;
  /** Whether a file that is opened without `O_LARGEFILE` has to stay below 2 GiB. */
  readonly hasSmallFiles?: boolean;
  /** Whether a program without `PT_GNU_STACK` may execute all that it can read: Linux's `READ_IMPLIES_EXEC`. */
  readonly oldProgramsExecuteData?: boolean;
  /** Whether `clone` has the address of the child's id before the thread pointer. */
  readonly cloneTakesTlsLast?: boolean;
  /** The registers that `arch_prctl` sets. */
  readonly segmentBases?: { readonly fs: Slot; readonly gs: Slot };
  /** Where a thread pointer is the base of a segment descriptor. `clone` then takes a `struct user_desc`. */
  readonly threadAreas?: ThreadAreas;
  /** `MAP_32BIT`, where `mmap` has it. */
  readonly map32Bit?: number;
  /** Every system call of the architecture by number, implemented or not. */
  readonly callNames: readonly (string | undefined)[];
  /** By the names in `callNames`. */
  readonly callVariants?: Readonly<Record<string, CallVariant | undefined>>;
  /** Those that differ from Linux's usual ones. */
  readonly errorNumbers?: Readonly<Partial<Record<ErrorName, number>>>;
  readonly structures: Structures;
  readonly signalFrames: SignalFrames;
}

/** Expands runs of names, each keyed by the number of its first. */
export function numberCalls(runs: Record<number, string>): (string | undefined)[] {
  const names: (string | undefined)[] = [];
  for (const [first, run] of Object.entries(runs)) {
    run.split(/\s+/).forEach((name, index) => (names[Number(first) + index] = name));
  }
  return names;
}
