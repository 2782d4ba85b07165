// How each argument of a system call is shown.
import { hex } from "../../../base/text.js";
import { MemoryFault } from "../../../memory/fault.js";
import { asLong } from "../../linux/basics/structure.js";
import { systemCalls } from "../../linux/calls/index.js";
import { PATH_MAX } from "../../linux/files/path.js";
import { contains, LAST_SIGNAL, SIGNAL_SET_SIZE, signalName } from "../../linux/signals/numbers.js";
import type { Thread } from "../../linux/process/thread.js";
import { namers } from "./strace-names.js";

/** How many bytes of a buffer, and how many items of an array, are shown. */
const SHOWN = 32;
const PERMISSION_BITS = 0o7777;

interface Argument {
  readonly thread: Thread;
  readonly bits: bigint;
  /** The argument after it, which is the size of a buffer. */
  readonly next: bigint;
  /** Of the call, for what it has written. */
  readonly result: number;
}

type Format = (argument: Argument) => string;

const escapes: Readonly<Record<string, string>> = { "\n": "n", "\r": "r", "\t": "t", '"': '"', "\\": "\\" };

/** Only printable ASCII stands for itself. */
function quote(bytes: Uint8Array, isCut = false): string {
  const text = String.fromCharCode(...bytes).replace(
    /[^ -~]|["\\]/g,
    (character) => `\\${escapes[character] ?? hex(character.charCodeAt(0), 2).slice(1)}`,
  );
  return `"${text}"${isCut ? "..." : ""}`;
}

const int = (bits: bigint): number => Number(BigInt.asIntN(32, bits));
const pointer = (bits: bigint): string => (bits === 0n ? "NULL" : hex(bits));
const octal = (value: number): string => `0${value.toString(8).padStart(2, "0")}`;

function buffer({ memory }: Thread, address: bigint, size: number): string {
  return quote(memory.read(Number(address), Math.min(size, SHOWN)), size > SHOWN);
}

function string({ memory }: Thread, address: bigint): string {
  const bytes = memory.readCString(Number(address), PATH_MAX);
  return quote(bytes, bytes.length >= PATH_MAX);
}

function unsigned({ memory }: Thread, address: bigint, size: number): bigint {
  return memory.read(Number(address), size).reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

/** `item` gives undefined at the end. */
function list(item: (index: number) => string | undefined): string {
  const items: string[] = [];
  for (let next; items.length <= SHOWN && (next = item(items.length)) !== undefined;)
    items.push(items.length < SHOWN ? next : "...");
  return `[${items.join(", ")}]`;
}

function vectors({ thread, bits, next }: Argument, total: number): string {
  const { iovec } = thread.structures;
  return list((index) => {
    if (index >= int(next)) return undefined;
    const { base, length } = thread.load(iovec, Number(bits) + index * iovec.size);
    const size = Math.min(Number(length), total);
    total -= size;
    return `{iov_base=${buffer(thread, base, size)}, iov_len=${length}}`;
  });
}

function signalSet({ thread, bits }: Argument, size = SIGNAL_SET_SIZE): string {
  const set = unsigned(thread, bits, size);
  const all = Array.from({ length: 8 * size }, (_, index) => index + 1);
  const isMost = all.filter((signal) => contains(set, signal)).length > all.length / 2;
  const named = all.filter((signal) => contains(set, signal) !== isMost);
  return `${isMost ? "~" : ""}[${named.map(signalName).join(" ")}]`;
}

const oldSignalSet: Format = (argument) => signalSet(argument, argument.thread.wordBytes);

/** By the name of a kind. Those of `ArgumentKind` are among them. */
const plain: Readonly<Record<string, (bits: bigint, thread: Thread) => string>> = {
  int: (bits) => String(int(bits)),
  file: (bits) => String(int(bits)),
  uint: (bits) => String(BigInt.asUintN(32, bits)),
  long: (bits, { wordBytes }) => String(asLong(wordBytes, bits)),
  offset: (bits) => String(BigInt.asIntN(64, bits)),
  size: (bits) => String(bits),
  pointer,
  bits: (bits) => (bits === 0n ? "0" : hex(bits)),
  mode: (bits) => octal(int(bits) >>> 0),
  signal: (bits) => (int(bits) > 0 && int(bits) <= LAST_SIGNAL ? signalName(int(bits)) : String(int(bits))),
};

const inMemory: Readonly<Record<string, Format>> = {
  path: ({ thread, bits }) => string(thread, bits),
  character: ({ thread, bits }) => buffer(thread, bits, 1),
  buffer: ({ thread, bits, next }) => buffer(thread, bits, Number(next)),
  ">buffer": ({ thread, bits, next, result }) => buffer(thread, bits, Math.min(result, Number(next))),
  ">path": ({ thread, bits }) => string(thread, bits),
  vectors: (argument) => vectors(argument, Infinity),
  ">vectors": (argument) => vectors(argument, argument.result),
  signals: signalSet,
  ">signals": signalSet,
  oldSignals: oldSignalSet,
  ">oldSignals": oldSignalSet,
  strings({ thread, bits }) {
    const { wordBytes } = thread.process.abi;
    return list((index) => {
      const address = unsigned(thread, bits + BigInt(index * wordBytes), wordBytes);
      return address === 0n ? undefined : string(thread, address);
    });
  },
  time: timespec,
  ">time": timespec,
  ">offset": ({ thread, bits }) => `[${unsigned(thread, bits, 8)}]`,
  ">pair": ({ thread, bits }) => `[${unsigned(thread, bits, 4)}, ${unsigned(thread, bits + 4n, 4)}]`,
  ">status": ({ thread, bits, result }) => (result === 0 ? hex(bits) : `[${hex(unsigned(thread, bits, 4))}]`),
  ">stat"({ thread, bits }) {
    const { mode, size } = thread.load(thread.structures.stat, Number(bits));
    const type = namers.fileType(Number(mode) & ~PERMISSION_BITS);
    return `{st_mode=${type}|${octal(Number(mode) & PERMISSION_BITS)}, st_size=${size}, ...}`;
  },
};

function timespec({ thread, bits }: Argument): string {
  const { seconds, nanoseconds } = thread.load(thread.structures.timespec, Number(bits));
  return `{tv_sec=${seconds}, tv_nsec=${nanoseconds}}`;
}

/** Calls that say more than their handler's kinds do. A `>` marks what the call writes. */
// prettier-ignore
const signatures: Readonly<Record<string, string>> = {
  read: "int >buffer size", pread64: "int >buffer size offset", readv: "int >vectors int", preadv: "int >vectors int offset",
  write: "int buffer size", pwrite64: "int buffer size offset", writev: "int vectors int", pwritev: "int vectors int offset",
  open: "path openFlags mode", openat: "at path openFlags mode", creat: "path mode", lseek: "int long whence",
  llseek: "int offset >offset whence",
  stat: "path >stat", lstat: "path >stat", fstat: "int >stat", newfstatat: "at path >stat atFlags",
  statx: "at path atFlags bits pointer", utimensat: "at path pointer atFlags",
  access: "path access", faccessat: "at path access", faccessat2: "at path access accessFlags",
  readlink: "path >buffer int", readlinkat: "at path >buffer int", getcwd: ">path size",
  mkdir: "path mode", mkdirat: "at path mode", mknodat: "at path mode", unlinkat: "at path unlinkFlags",
  renameat: "at path at path", renameat2: "at path at path bits", linkat: "at path at path atFlags",
  symlinkat: "path at path", chmod: "path mode", fchmod: "int mode", fchmodat: "at path mode", umask: "mode",
  fchownat: "at path int int atFlags", memfd_create: "path bits",
  pipe: ">pair", pipe2: ">pair descriptorFlags", dup3: "int int descriptorFlags",
  fcntl: "int fcntl bits", ioctl: "int ioctl bits",
  mmap: "pointer size protection mapFlags int bits", mprotect: "pointer size protection",
  mremap: "pointer size size remapFlags pointer", madvise: "pointer size advice",
  clone: "cloneFlags pointer pointer pointer pointer", execve: "path strings pointer",
  wait4: "int >status waitFlags pointer", futex: "pointer futex int pointer pointer int",
  kill: "int signal", tkill: "int signal", tgkill: "int int signal", rt_sigaction: "signal pointer pointer size",
  rt_sigprocmask: "maskChange signals >signals size", rt_sigsuspend: "signals size", rt_sigpending: ">signals size",
  rt_sigtimedwait: "signals pointer time size", ppoll: "pointer uint time signals size",
  clock_gettime: "clock >time", clock_getres: "clock >time", nanosleep: "time pointer",
  clock_nanosleep: "clock timerFlags time pointer",
  getrlimit: "resource pointer", setrlimit: "resource pointer", prlimit64: "int resource pointer pointer",
  getrandom: ">buffer size randomFlags", arch_prctl: "segment pointer", rseq: "pointer uint bits bits",
  socket: "family socketType int", socketpair: "family socketType int >pair",
  sendto: "int buffer size bits pointer int", recvfrom: "int >buffer size bits pointer pointer",
  waitpid: "int >status waitFlags", signal: "signal pointer", sigaction: "signal pointer pointer",
  sigprocmask: "maskChange oldSignals >oldSignals", sigpending: ">oldSignals", sigsuspend: "int int bits", ssetmask: "bits",
};

export const hasSignature = (name: string): boolean => Object.hasOwn(signatures, name);
export const isOutput = (kind: string): boolean => kind.startsWith(">");

/** Of a call that elfhost lacks, every register that could hold an argument is shown. */
export function kindsOf(name: string, values: readonly bigint[]): readonly string[] {
  if (!hasSignature(name))
    return Object.hasOwn(systemCalls, name) ? systemCalls[name].kinds : values.map(() => "bits");
  const kinds = signatures[name].split(" ");
  // The mode is whatever the register held, unless a file is made.
  const flags = kinds.indexOf("openFlags");
  const lacksMode = flags >= 0 && !/O_CREAT|O_TMPFILE/.test(namers.openFlags(int(values[flags])));
  return lacksMode ? kinds.slice(0, -1) : kinds;
}

/** What cannot be read, or has not been written, is shown as its address. */
export function formatArgument(kind: string, argument: Argument): string {
  const { bits, result } = argument;
  if (kind in plain) return plain[kind](bits, argument.thread);
  if (kind in namers) return namers[kind as keyof typeof namers](int(bits));
  if (bits === 0n || (isOutput(kind) && result < 0)) return pointer(bits);
  try {
    return inMemory[kind](argument);
  } catch (error) {
    if (error instanceof MemoryFault) return pointer(bits);
    throw error;
  }
}
