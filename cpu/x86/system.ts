import type { Value } from "../ir/block.js";
import { add, and, eqz, extendU, geU, ne, or, shl, shrU } from "../ir/expressions.js";
import { defineHelper } from "../ir/helper.js";
import type { Slot } from "../ir/types.js";
import { RESULT } from "../layout.js";
import { cpuid } from "./cpuid.js";
import { byte, define, type X86Definition, type X86Semantics } from "./definition.js";
import { bit, CONTROL_FLAGS, flag, rflags, setFlagBits } from "./flags.js";
import type { LiftContext } from "./lift-context.js";
import { resize } from "./sized.js";
import { controlFlags, fsBase, gsBase, r11, RAX, rax, rbx, rcx, RDX, rdx, selectors } from "./slots.js";

const identify = defineHelper({
  name: "cpuid",
  writes: [rax, rbx, rcx, rdx],
  run({ state }) {
    const answer = cpuid(state.getUint32(rax.address, true), state.getUint32(rcx.address, true));
    [rax, rbx, rcx, rdx].forEach((slot, i) =>
      state.setBigUint64(slot.address, BigInt(answer[i] >>> 0), true),
    );
  },
});

/** The time stamp counter runs at 1 GHz. */
const readClock = defineHelper({
  name: "rdtsc",
  result: "i64",
  run: (context) => context.state.setBigUint64(RESULT, context.now(), true),
});

const readTimeStamp: X86Semantics = (c) => {
  const ticks = c.b.callHelper(readClock);
  c.register(RAX, 4).write(ticks);
  c.register(RDX, 4).write(shrU(ticks, 32));
};

const popFlags: X86Semantics = (c) => {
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

const flagTransfers = (): X86Definition[] => [
  define("pushf/pushfd/pushfq", "9C d64", "", (c) => c.push(c.size, rflags(c.b))),
  define("popf/popfd/popfq", "9D d64", "", popFlags),
  define("sahf", "9E", "", ({ b, ah }) => setFlagBits(b, or(ah.read(), shl(flag(b, "OF"), bit.OF)))),
  define("lahf", "9F", "", ({ b, ah }) => ah.write(rflags(b))),
  define("cld", "FC", "", ({ b }) => b.set(controlFlags, and(b.get(controlFlags), ~(1 << bit.DF)))),
  define("std", "FD", "", ({ b }) => b.set(controlFlags, or(b.get(controlFlags), 1 << bit.DF))),
];

const [CS, SS, FS, GS] = [1, 2, 4, 5];
const bases: Readonly<Record<number, Slot | undefined>> = { [FS]: fsBase, [GS]: gsBase };
/** Linux's descriptors for user code and data, which are all flat: selectors 0x20 to 0x37. */
const FIRST_USER_SELECTOR = 0x20;
const USER_SELECTORS_END = 0x38;
const USER_DATA = 0x2b;
const IN_LOCAL_TABLE = 4;

function loadSelector({ b }: LiftContext, index: number, selector: Value): void {
  const isNull = eqz(and(selector, ~3));
  const isForeign = or(
    geU(add(selector, -FIRST_USER_SELECTOR), USER_SELECTORS_END - FIRST_USER_SELECTOR),
    ne(and(selector, IN_LOCAL_TABLE), 0),
  );
  const refused = index === SS ? ne(selector, USER_DATA) : and(eqz(isNull), isForeign);
  b.trapIf(refused, "protection", "the selector names no segment that a program may load");
  b.set(selectors[index], selector);
  const base = bases[index];
  if (base !== undefined) b.set(base, 0);
}

function writeBase(base: Slot): X86Semantics {
  return ({ b }, source) => {
    const address = resize(8, source.read());
    b.trapIf(ne(shrU(add(address, 2 ** 47), 48), 0), "protection", "a segment's base is not canonical");
    b.set(base, address);
  };
}

const segments = (): X86Definition[] => [
  ...selectors.flatMap((slot, n) => [
    define("mov", `8C /${n}`, "Rv Sw", ({ b }, target) => target.write(b.get(slot))),
    define("mov", `8C /${n}`, "Mw Sw", ({ b }, target) => target.write(b.get(slot))),
    ...(n === CS
      ? []
      : [define("mov", `8E /${n}`, "Sw Ew", (c, _, source) => loadSelector(c, n, source.read()))]),
  ]),
  ...[FS, GS].flatMap((n) => [
    define("push", `0F ${byte(0x80 + 8 * n)} d64`, "", (c) => c.push(c.size, c.b.get(selectors[n]))),
    define("pop", `0F ${byte(0x81 + 8 * n)} d64`, "", (c) =>
      loadSelector(c, n, and(resize(4, c.pop(c.size)), 0xffff)),
    ),
  ]),
  define("rdfsbase", "F3 0F AE /0", "Ry", ({ b }, target) => target.write(b.get(fsBase))),
  define("rdgsbase", "F3 0F AE /1", "Ry", ({ b }, target) => target.write(b.get(gsBase))),
  define("wrfsbase", "F3 0F AE /2", "Ry", writeBase(fsBase)),
  define("wrgsbase", "F3 0F AE /3", "Ry", writeBase(gsBase)),
];

const nothing: X86Semantics = () => {};

/** With one hardware thread and no caches, these have no effect. Shadow stacks are off, so RDSSP is one of them. */
const hints = (): X86Definition[] => [
  define("pause", "F3 90", "", nothing),
  define("endbr64", "F3 0F 1E /FA", "", nothing),
  define("endbr32", "F3 0F 1E /FB", "", nothing),
  define("rdsspd/rdsspq", "F3 0F 1E /1", "Ry", nothing),
  define("nop", "0F 1F /0", "Ev", nothing),
  ...["nta", "t0", "t1", "t2"].map((hint, n) => define(`prefetch${hint}`, `0F 18 /${n}`, "Mb", nothing)),
  define("prefetchw", "0F 0D /1", "Mb", nothing),
  define("prefetch", "0F 0D", "Mb", nothing),
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((n) => define("reservednop", `0F ${byte(0x18 + n)}`, "Ev", nothing)),
  ...["lfence", "mfence", "sfence"].map((name, n) => define(name, `NP 0F AE /${5 + n}`, "Rd", nothing)),
  define("clflush", "NP 0F AE /7", "Mb", (_, line) => void line.read()),
];

/** In user mode each raises a general protection fault. */
const privileged = (): X86Definition[] =>
  [
    ["hlt", "F4", ""],
    ["cli", "FA", ""],
    ["sti", "FB", ""],
    ["in", "E4", "Ib"],
    ["in", "E5", "Ib"],
    ["out", "E6", "Ib"],
    ["out", "E7", "Ib"],
    ["in", "EC", ""],
    ["in", "ED", ""],
    ["out", "EE", ""],
    ["out", "EF", ""],
    ["insb", "6C", ""],
    ["insw/insd/insd", "6D", ""],
    ["outsb", "6E", ""],
    ["outsw/outsd/outsd", "6F", ""],
    ["lldt", "0F 00 /2", "Ew"],
    ["ltr", "0F 00 /3", "Ew"],
    ["lgdt", "0F 01 /2", "M"],
    ["lidt", "0F 01 /3", "M"],
    ["lmsw", "0F 01 /6", "Ew"],
    ["invlpg", "0F 01 /7", "M"],
    ["clts", "0F 06", ""],
    ["invd", "0F 08", ""],
    ["wbinvd", "NP 0F 09", ""],
    ["wrmsr", "0F 30", ""],
    ["rdmsr", "0F 32", ""],
    ["swapgs", "0F 01 /F8", ""],
  ].map(([name, encoding, operands]) =>
    define(name, encoding, operands, ({ b, instruction }) =>
      b.trap("protection", `${instruction.mnemonic} is not allowed in user mode`),
    ),
  );

const BREAKPOINT_VECTOR = 3;
const LINUX_I386_VECTOR = 0x80;

const interrupt: X86Semantics = ({ b }, { imm8 }) => {
  if (imm8 === BREAKPOINT_VECTOR) b.trap("breakpoint", "int 3");
  else if (imm8 === LINUX_I386_VECTOR)
    b.trap("illegal-instruction", "32-bit system calls (int 0x80) are not implemented");
  else b.trap("protection", "int is not allowed in user mode");
};

const undefinedOnPurpose =
  (name: string): X86Semantics =>
  ({ b }) =>
    b.trap("illegal-instruction", `${name}, which a program uses to stop itself`);

export const systemInstructions = (): X86Definition[] => [
  define("syscall", "0F 05", "", ({ b }) => {
    b.set(rcx, b.following());
    b.set(r11, extendU(rflags(b)));
    b.systemCall();
  }),
  define("cpuid", "0F A2", "", ({ b }) => void b.callHelper(identify)),
  define("rdtsc", "0F 31", "", readTimeStamp),
  define("rdtscp", "0F 01 /F9", "", (c) => {
    readTimeStamp(c);
    c.b.set(rcx, 0);
  }),
  define("int3", "CC", "", ({ b }) => b.trap("breakpoint", "int3")),
  define("int1", "F1", "", ({ b }) => b.trap("breakpoint", "int1")),
  define("int", "CD", "Ib", interrupt),
  define("ud2", "0F 0B", "", undefinedOnPurpose("ud2")),
  define("ud0", "0F FF", "Gv Ev", undefinedOnPurpose("ud0")),
  define("ud1", "0F B9", "Gv Ev", undefinedOnPurpose("ud1")),
  ...flagTransfers(),
  ...segments(),
  ...hints(),
  ...privileged(),
];
