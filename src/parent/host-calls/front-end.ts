// The system calls of HTIF's device 0, as spike's front-end server has them. Numbers, flags and errors are Linux's.
import { ElfhostError } from "../../../base/errors.js";
import { hex } from "../../../base/text.js";
import { MemoryFault, untilFault } from "../../../memory/fault.js";
import { genericStructures } from "../../linux/abi/generic.js";
import type { Blocking } from "../../linux/basics/blocking.js";
import { systemCalls } from "../../linux/calls/index.js";
import { decodeArgument } from "../../linux/dispatch.js";
import type { Thread } from "../../linux/process/thread.js";
import { attempt } from "./attempt.js";

/** A request is the call's number and seven arguments, of 64 bits each on any hart. The result replaces the number. */
const [FIELDS, FIELD_BYTES] = [8, 8];
const EXIT = 93n;

/** Linux's call, and where a request has the length of a path, which Linux does not take. */
type ProxiedCall = readonly [name: string, ...lengthsAt: number[]];

const calls: Readonly<Record<number, ProxiedCall | undefined>> = {
  17: ["getcwd"],
  25: ["fcntl"],
  34: ["mkdirat", 2],
  35: ["unlinkat", 2],
  37: ["linkat", 2, 5],
  38: ["renameat", 2, 5],
  46: ["ftruncate"],
  48: ["faccessat", 2],
  49: ["chdir"],
  56: ["openat", 2],
  57: ["close"],
  62: ["lseek"],
  63: ["read"],
  64: ["write"],
  67: ["pread64"],
  68: ["pwrite64"],
  78: ["readlinkat", 2],
  79: ["newfstatat", 2],
  80: ["fstat"],
  291: ["statx", 2],
  1039: ["lstat", 1],
  2011: ["getmainvars"],
};

const unknown = (number: bigint): ProxiedCall => [`syscall_${number}`];

const wideStructures = { structures: genericStructures(FIELD_BYTES) };

/** A status has eight bits. A failure must not look like success, as that of test number 256 would. */
export function exitWithCode({ process }: Thread, code: bigint): void {
  const status = Number(code & 0xffn);
  const isLost = status === 0 && code !== 0n;
  if (code > 0xffn) process.kernel.noticeOnce(`the firmware's exit code is ${code}, too large for a status`);
  process.terminate(isLost ? 1 : status);
}

function requestAt({ memory }: Thread, address: number): bigint[] {
  try {
    memory.check(address, FIELDS * FIELD_BYTES, "write");
    return Array.from({ length: FIELDS }, (_, n) => memory.readUint(address + n * FIELD_BYTES, FIELD_BYTES));
  } catch (error) {
    if (!(error instanceof MemoryFault)) throw error;
    throw new ElfhostError(
      "DEADLOCK",
      `the firmware wrote ${hex(address)} to tohost, and there is no request at that address`,
      [["hint", "to exit, write STATUS << 1 | 1"]],
    );
  }
}

export function* serveRequest(thread: Thread, address: number): Blocking<void> {
  const [number, ...fields] = requestAt(thread, address);
  if (number === EXIT) return exitWithCode(thread, BigInt.asIntN(32, fields[0]));
  const [name, ...lengthsAt] = calls[Number(number)] ?? unknown(number);
  const values = fields.filter((_, index) => !lengthsAt.includes(index));
  thread.callVariant = wideStructures;
  const result = yield* attempt(thread, { name, values }, () => {
    const call = systemCalls[name] ?? thread.failAsMissing(`HTIF system call ${number}`);
    const given = call.kinds.map((kind, index) => decodeArgument(thread, kind, values[index]));
    return call.run(thread, ...(given as never[]));
  });
  if (!thread.hasEnded) untilFault(() => thread.memory.writeUint(address, FIELD_BYTES, result));
}
