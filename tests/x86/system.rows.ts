import { RSP } from "../../cpu/x86/slots.js";
import { type Group, rowsNamed, rowsWhere, type Sample } from "./group.js";
import { FLAG, onRealCpu, type Outcome } from "./oracle.js";

const TRAP_FLAG = 0x100;
const LINUX_I386_VECTOR = 0x80n;
const isReservedVector = (vector: bigint) => vector >= 0x16n && vector < 0x20n;
/** Null, Linux's own for user code and data, the kernel's, and beyond either table. */
const SELECTORS = [0, 3, 0x2b, 0x33, 0x28, 0x30, 0x10, 0x18, 0x27, 0x2f, 0x1003].map(BigInt);

function setStack(s: Sample, top: bigint) {
  const address = s.somewhere(8);
  s.setGpr(RSP, address);
  s.state.store(address, top);
}

/** AMD's older CPUs keep the base when they load a null selector. */
function ignoreBaseOfNull(actual: Outcome, expected: Outcome, s: Sample) {
  for (const base of ["fsBase", "gsBase"])
    if (actual[base] === 0 && expected[base] === s.state[base]) expected[base] = 0;
}

export const groups: Group[] = [
  {
    name: "flag transfers",
    rows: rowsNamed("pushf.*|popf.*|sahf|lahf|cld|std"),
    starts: 24,
    prepare(s) {
      if (s.random.chance()) s.state.rflags |= FLAG.DF;
      setStack(s, s.random.u64() & ~BigInt(TRAP_FLAG));
    },
    // What lies in read-only memory may have the trap flag, which is not implemented.
    mask(actual, expected) {
      if (actual.stop !== "illegal-instruction" || !(expected.rflags & TRAP_FLAG)) return;
      actual.stop = expected.stop;
      actual.bytes.set(expected.bytes);
    },
  },
  {
    name: "segment selectors",
    rows: rowsWhere(
      ({ mnemonic, operands }) =>
        operands.some(({ where }) => where === "S") ||
        (/^(push|pop)$/.test(mnemonic) && operands.length === 0),
    ),
    forms: 6,
    prepare(s) {
      // qemu has other descriptors than Linux.
      const selector = onRealCpu ? s.random.pick(SELECTORS) : 0n;
      if (s.operands.length === 0) setStack(s, selector);
      else if (s.operands[0].kind === "segment") s.set(1, selector);
    },
    mask: ignoreBaseOfNull,
  },
  {
    name: "hints",
    rows: rowsNamed("nop|reservednop|pause|endbr..|rdssp.*|prefetch.*|[lms]fence|clflush"),
    // qemu 7.2 refuses the register forms of the prefetches.
    accept: ({ row, addressing }) => onRealCpu || row.opcode !== 0x0f18 || addressing !== undefined,
    forms: 6,
    starts: 8,
  },
  {
    name: "privileged and undefined instructions",
    rows: rowsNamed(
      "hlt|cli|sti|in|out|(in|out)s[bw].*|clts|invd|wbinvd|wrmsr|rdmsr|swapgs|l[gil]dt|ltr|lmsw|invlpg|ud[012]",
    ),
    forms: 2,
    starts: 2,
  },
  {
    name: "software interrupts",
    rows: rowsNamed("int"),
    starts: 2,
    // Linux lets a program use three vectors. They trap, which leaves the pc after the instruction.
    // A paravirtual hypervisor may answer one of those that the manuals reserve, as one does 0x17.
    accept: ({ operands: [{ value }] }) =>
      ![3n, 4n, LINUX_I386_VECTOR].includes(value) && !isReservedVector(value),
  },
];

/** Each is in system.test.ts. */
export const testedOtherwise = {
  syscall: "it would reach the host's kernel",
  cpuid: "it describes our CPU, not the host's",
  rdtsc: "it reads our clock",
  rdtscp: "it reads our clock",
  int3: "it ends every trial",
  int1: "virtual machines differ on it",
  ...Object.fromEntries(
    ["rdfsbase", "rdgsbase", "wrfsbase", "wrgsbase"].map((name) => [
      name,
      "not every host's kernel enables it",
    ]),
  ),
};
