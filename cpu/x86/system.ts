import { extendU, i32, shrU } from "../ir/expressions.js";
import { argument, defineHelper } from "../ir/helper.js";
import { RESULT } from "../layout.js";
import { cpuid } from "./cpuid.js";
import { byte, define, type X86Definition, type X86Semantics } from "./definition.js";
import { flagTransfers } from "./flag-transfers.js";
import { rflags } from "./flags.js";
import { segmentInstructions } from "./segments.js";
import { r11, RAX, rax, rbx, rcx, RDX, rdx } from "./slots.js";

const identify = defineHelper({
  name: "cpuid",
  writes: [rax, rbx, rcx, rdx],
  run({ state }) {
    const read = (address: number): number => state.getUint32(address, true);
    const answer = cpuid(read(rax.address), read(rcx.address), read(argument(0)));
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
    ["swapgs", "0F 01 /F8 o64", ""],
  ].map(([name, encoding, operands]) =>
    define(name, encoding, operands, ({ b, instruction }) =>
      b.trap("protection", `${instruction.mnemonic} is not allowed in user mode`),
    ),
  );

const BREAKPOINT_VECTOR = 3;
const LINUX_I386_VECTOR = 0x80;

const interrupt: X86Semantics = ({ b }, { imm8 }) => {
  if (imm8 === BREAKPOINT_VECTOR) b.trap("breakpoint", "int 3");
  else if (imm8 === LINUX_I386_VECTOR && b.wordBytes === 4) b.systemCall();
  else if (imm8 === LINUX_I386_VECTOR)
    b.trap("illegal-instruction", "32-bit system calls (int 0x80) in a 64-bit program are not implemented");
  else b.trap("protection", "int is not allowed in user mode");
};

const undefinedOnPurpose =
  (name: string): X86Semantics =>
  ({ b }) =>
    b.trap("illegal-instruction", `${name}, which a program uses to stop itself`);

export const systemInstructions = (): X86Definition[] => [
  define("syscall", "0F 05 o64", "", ({ b }) => {
    b.set(rcx, b.following());
    b.set(r11, extendU(rflags(b)));
    b.systemCall();
  }),
  define("sysenter", "0F 34 i64", "", ({ b }) =>
    b.trap("illegal-instruction", "sysenter is not implemented; the system call is int 0x80"),
  ),
  define("cpuid", "0F A2", "", ({ b }) => void b.callHelper(identify, i32(b.wordBytes))),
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
  ...segmentInstructions(),
  ...hints(),
  ...privileged(),
];
