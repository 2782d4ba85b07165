import { and, or, shl } from "../ir/expressions.js";
import { define, type X86Definition, type X86Semantics } from "./definition.js";
import { bit, CONTROL_FLAGS, flag, rflags, setFlagBits } from "./flags.js";
import { resize } from "./sized.js";
import { controlFlags } from "./slots.js";

export const popFlags: X86Semantics = (c) => {
  const { b } = c;
  const bits = resize(4, c.pop(c.size));
  b.trapIf(
    and(bits, 1 << bit.TF),
    "illegal-instruction",
    "single-stepping with the trap flag is not implemented",
  );
  const changed = CONTROL_FLAGS & (c.size === 2 ? 0xffff : -1);
  b.set(controlFlags, or(and(b.get(controlFlags), ~changed), and(bits, changed)));
  setFlagBits(b, bits);
};

export const flagTransfers = (): X86Definition[] => [
  define("pushf/pushfd/pushfq", "9C d64", "", (c) => c.push(c.size, rflags(c.b))),
  define("popf/popfd/popfq", "9D d64", "", popFlags),
  define("sahf", "9E", "", ({ b, ah }) => setFlagBits(b, or(ah.read(), shl(flag(b, "OF"), bit.OF)))),
  define("lahf", "9F", "", ({ b, ah }) => ah.write(rflags(b))),
  define("cld", "FC", "", ({ b }) => b.set(controlFlags, and(b.get(controlFlags), ~(1 << bit.DF)))),
  define("std", "FD", "", ({ b }) => b.set(controlFlags, or(b.get(controlFlags), 1 << bit.DF))),
];
