// The calls of i386 that are a common call under another name, or with other arguments or structures.
import type { CallVariant } from "../../../linux/abi/abi.js";
import { callVariants32 } from "../../../linux/abi/calls32.js";
import { SIGNAL_SET_SIZE } from "../../../linux/signals/numbers.js";
import { WORD_BYTES } from "../sizes.js";
import { ipc, socketcall } from "./multiplexed.js";
import { large, old } from "./structures.js";

const shared = callVariants32(large);

/** Each has ids of 16 bits, and a later form whose name ends in `32`. These are the arguments that are ids. */
// prettier-ignore
const idArguments: Readonly<Record<string, readonly number[]>> = {
  getuid: [], getgid: [], geteuid: [], getegid: [], getresuid: [], getresgid: [], getgroups: [], setgroups: [],
  setuid: [0], setgid: [0], setfsuid: [0], setfsgid: [0], setreuid: [0, 1], setregid: [0, 1],
  setresuid: [0, 1, 2], setresgid: [0, 1, 2], chown: [1, 2], lchown: [1, 2], fchown: [1, 2],
};
const SHORT_ID_BITS = 0xffffn;

/** -1, which keeps an id as it is, has to stay -1. */
const widened = (id: bigint): bigint => ((id & SHORT_ID_BITS) === SHORT_ID_BITS ? -1n : id & SHORT_ID_BITS);

const withShortIds = (positions: readonly number[]): CallVariant => ({
  structures: old,
  arguments: (registers) =>
    registers.map((value, index) => (positions.includes(index) ? widened(value) : value)),
});

const signedSize: CallVariant = { arguments: ([file, size]) => [file, BigInt.asIntN(32, size)] };

export const callVariants: Record<string, CallVariant> = {
  ...shared,
  stat64: { of: "stat", structures: large },
  lstat64: { of: "lstat", structures: large },
  _llseek: { ...shared.llseek, of: "llseek" },
  truncate: signedSize,
  ftruncate: signedSize,

  ...Object.fromEntries(
    Object.entries(idArguments).flatMap(([name, positions]) => [
      [name, withShortIds(positions)],
      [`${name}32`, { of: name }],
    ]),
  ),

  socketcall,
  ipc,
  // These are from when a call had no more than four registers.
  mmap: { packed: { pointer: 0, count: 6 } },
  select: { packed: { pointer: 0, count: 5 } },
  _newselect: { of: "select" },

  getrlimit: { structures: old },
  ugetrlimit: { of: "getrlimit" },
  waitpid: { of: "wait4", arguments: ([id, status, options]) => [id, status, options, 0n] },
  sigaction: {
    of: "rt_sigaction",
    structures: old,
    arguments: ([signal, next, previous]) => [signal, next, previous, BigInt(SIGNAL_SET_SIZE)],
  },
  sigpending: { of: "rt_sigpending", arguments: ([set]) => [set, BigInt(WORD_BYTES)] },
};
