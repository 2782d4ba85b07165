import type { Structures } from "../../../linux/abi/abi.js";
import { largeStructures } from "../../../linux/abi/calls32.js";
import { genericStructures } from "../../../linux/abi/generic.js";
import { Structure } from "../../../linux/basics/structure.js";
import { WORD_BYTES } from "../sizes.js";

/** Even a 64-bit field is aligned to only four bytes. */
const ALIGNMENT = 4;

// prettier-ignore
const times = {
  accessSeconds: "long", accessNanoseconds: "ulong", modifySeconds: "long", modifyNanoseconds: "ulong",
  changeSeconds: "long", changeNanoseconds: "ulong",
} as const;

// prettier-ignore
export const structures: Structures = {
  ...genericStructures(WORD_BYTES, ALIGNMENT),
  stat: new Structure(WORD_BYTES, {
    device: "ulong", inode: "ulong", mode: "u16", links: "u16", user: "u16", group: "u16", rdev: "ulong",
    size: "long", blockSize: "ulong", blocks: "ulong", ...times, unused: 8,
  }),
  sigaction: new Structure(WORD_BYTES, { handler: "ulong", flags: "ulong", restorer: "ulong", mask: "u64" }, ALIGNMENT),
};

/** Those of the `…64` calls. */
// prettier-ignore
export const large: Structures = {
  ...largeStructures(structures, ALIGNMENT),
  stat: new Structure(WORD_BYTES, {
    device: "u64", pad: 4, shortInode: "ulong", mode: "u32", links: "u32", user: "ulong", group: "ulong",
    rdev: "u64", pad2: 4, size: "i64", blockSize: "ulong", blocks: "u64", ...times, inode: "u64",
  }, ALIGNMENT),
};

/** Those of calls that a later one has replaced. */
// prettier-ignore
export const old: Structures = {
  ...structures,
  id: new Structure(WORD_BYTES, { value: "u16" }),
  rlimit: new Structure(WORD_BYTES, { soft: "long", hard: "long" }),
  sigaction: new Structure(WORD_BYTES, { handler: "ulong", mask: "ulong", flags: "ulong", restorer: "ulong" }),
};
