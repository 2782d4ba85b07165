// The calls of i386 that are a common call under another name, or with other arguments or structures.
import type { CallVariant } from "../../../linux/abi/abi.js";
import { callVariants32 } from "../../../linux/abi/calls32.js";
import { large } from "./structures.js";

const shared = callVariants32(large);

/** Each has an old form with ids of 16 bits, and one whose name ends in `32`. */
const ID_CALLS = `getuid getgid geteuid getegid getresuid getresgid getgroups setgroups setuid setgid setreuid
  setregid setresuid setresgid setfsuid setfsgid chown lchown fchown`.split(/\s+/);

export const callVariants: Record<string, CallVariant> = {
  ...shared,
  ...Object.fromEntries(ID_CALLS.map((name) => [`${name}32`, { of: name }])),
  stat64: { of: "stat", structures: large },
  lstat64: { of: "lstat", structures: large },
  _llseek: { ...shared.llseek, of: "llseek" },
  _newselect: { of: "select" },
  ugetrlimit: { of: "getrlimit" },
  waitpid: { of: "wait4", arguments: ([id, status, options]) => [id, status, options, 0n] },
};
