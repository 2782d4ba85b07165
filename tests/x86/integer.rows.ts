import { RAX, RBP, RBX, RCX, RDX, RSP } from "../../cpu/x86/slots.js";
import { type Group, rowsNamed, type Sample } from "./group.js";
import { DATA, FLAG, onRealCpu, type Outcome, READ_ONLY } from "./oracle.js";
import { undefinedFlags } from "./flag-effects.js";

const flagsOf = (s: Sample) =>
  undefinedFlags(s.form, s.operands.length > 1 ? Number(s.get(s.operands.length - 1) & 0xffn) : 1);

/** Makes the first operand the same in both outcomes. */
function ignoreTarget(actual: Outcome, expected: Outcome, s: Sample) {
  const [{ kind, index, size }] = s.operands;
  if (kind === "memory") actual.memory(s.address, size).set(expected.memory(s.address, size));
  else actual.setGpr(index, expected.gpr(index), size);
}

function setStack(s: Sample) {
  s.setGpr(RSP, s.somewhere(8) + s.random.pick([0, 8]));
}

/** Often one whose product only just fits, or only just fails to. */
function setFactor(s: Sample) {
  const { random, operands } = s;
  const { size } = operands[0];
  const other = BigInt.asIntN(8 * size, s.get(operands.length - 1));
  const limit = random.pick([1n, -1n]) << BigInt(8 * size - 1);
  const isClose = other !== 0n && random.chance();
  const factor = isClose ? limit / other + BigInt(random.below(3) - 1) : random.integer(size);
  if (operands.length === 1) s.setGpr(RAX, factor, size);
  else if (isClose) s.set(operands.length - 2, BigInt.asUintN(8 * size, factor));
}

function setDividend(s: Sample) {
  const { size } = s.operands[0];
  const { random } = s;
  const bits = 8 * size;
  const cast = s.mnemonic === "idiv" ? BigInt.asIntN : BigInt.asUintN;
  const divisor = cast(bits, s.get(0));
  // Mostly one whose quotient fits, or only just fails to.
  let dividend = cast(bits, random.integer(size));
  if (random.chance(0.6))
    dividend = dividend * divisor + random.pick([0n, 1n, -1n, divisor, -divisor, divisor / 2n]);
  else if (random.chance(0.3)) dividend = random.integer(2 * size);
  // qemu 7.2 dies of the lowest dividend over -1.
  if (!onRealCpu && BigInt.asIntN(2 * bits, dividend) === -(1n << BigInt(2 * bits - 1))) dividend++;
  s.setGpr(RAX, dividend, size === 1 ? 2 : size);
  if (size > 1) s.setGpr(RDX, dividend >> BigInt(bits), size);
}

/** Unmapped, not executable, or an INT3 beside the code. */
const jumpTarget = (s: Sample) =>
  BigInt(s.random.pick([0, DATA, 2 ** 40, s.form.address - 100, s.form.address + 100, s.form.address + 15]));

/** A CPU faults at a jump to an address that is not canonical. Ours faults at that address. */
function ignoreWildJump(actual: Outcome, expected: Outcome) {
  if (actual.stop !== "protection" || (onRealCpu && expected.stop !== "protection")) return;
  expected.stop = actual.stop;
  actual.bytes.set(expected.bytes);
  actual.images.forEach((image, i) => image.set(expected.images[i]));
}

export const groups: Group[] = [
  {
    name: "arithmetic and logic",
    rows: rowsNamed("add|or|adc|sbb|and|sub|xor|cmp|test|not|neg|inc|dec|cmc|clc|stc|xadd"),
    starts: 12,
    undefinedFlags: flagsOf,
  },
  {
    name: "multiplication",
    rows: rowsNamed("i?mul"),
    starts: 48,
    prepare: setFactor,
    undefinedFlags: flagsOf,
  },
  {
    name: "division",
    rows: rowsNamed("i?div"),
    forms: 24,
    starts: 96,
    prepare: setDividend,
    undefinedFlags: flagsOf,
  },
  {
    name: "shifts and rotations",
    rows: rowsNamed("ro[lr]|rc[lr]|s[ah][lr]|sh[lr]d"),
    // qemu 7.2 forgets the immediate of SHLD and SHRD in an address that is relative to the pc.
    accept: ({ operands, addressing }) =>
      onRealCpu || operands.length < 3 || !addressing || addressing.base !== undefined,
    choose: (_row, _n, random) => ({ immediate: () => (random.chance() ? random.below(66) : undefined) }),
    prepare: (s) =>
      s.operands.length > 1 && s.random.chance() && s.set(s.operands.length - 1, BigInt(s.random.below(66))),
    undefinedFlags: flagsOf,
    mask(actual, expected, s) {
      if (s.operands.length < 3 || s.form.size > 2 || (s.get(2) & 31n) <= 16n) return;
      ignoreTarget(actual, expected, s);
    },
  },
  {
    name: "bit tests",
    rows: rowsNamed("bt[src]?"),
    forms: 24,
    prepare: (s) =>
      s.address !== undefined && s.random.chance(0.8) && s.set(1, BigInt(s.random.between(-4000, 4000))),
    undefinedFlags: flagsOf,
  },
  {
    name: "bit scans and counts",
    rows: rowsNamed("bs[fr]|[tl]zcnt|popcnt"),
    forms: 24,
    starts: 32,
    undefinedFlags: flagsOf,
    // The manuals leave the target undefined for a source of zero. CPUs keep it, and qemu only its lower half.
    mask(actual, expected, s) {
      const { index } = s.operands[0];
      if (!onRealCpu && s.mnemonic.startsWith("bs") && expected.rflags & FLAG.ZF)
        expected.setGpr(index, actual.gpr(index));
    },
  },
  {
    name: "byte swaps",
    rows: rowsNamed("bswap"),
    // The result for a word is undefined.
    accept: (form) => onRealCpu || form.size > 2,
    mask: (actual, expected, s) => s.form.size === 2 && ignoreTarget(actual, expected, s),
  },
  {
    name: "moves",
    rows: rowsNamed("mov(nti|zx|sx|sxd)?|xchg|cbw.*|cwd.*").filter(({ operands }) =>
      operands.every(({ where }) => where !== "S"),
    ),
  },
  { name: "addressing forms", rows: rowsNamed("lea"), forms: 240, starts: 4 },
  { name: "conditional moves", rows: rowsNamed("(cmov|set)[a-z]+"), forms: 6, starts: 24 },
  {
    name: "table lookup",
    rows: rowsNamed("xlatb"),
    forms: 32,
    prepare: (s) => s.point(RBX, s.somewhere(256)),
  },
  {
    name: "compare and exchange",
    rows: rowsNamed("cmpxchg"),
    forms: 60,
    prepare: (s) => s.random.chance() && s.setGpr(RAX, s.get(0), s.operands[0].size),
  },
  {
    name: "compare and exchange of pairs",
    rows: rowsNamed("cmpxchg8b.*"),
    forms: 48,
    memory: { size: 16, alignment: 16 },
    prepare(s) {
      const size = s.form.wide ? 8 : 4;
      const found = s.random.bits(16 * size);
      s.set(0, found, 2 * size);
      if (s.random.chance(0.7)) s.setGpr(RAX, found, size);
      if (s.random.chance(0.7)) s.setGpr(RDX, found >> BigInt(8 * size), size);
    },
  },
  { name: "conditional jumps", rows: rowsNamed("j(?!mp|rcxz)[a-z]+"), forms: 4, starts: 24 },
  {
    name: "loops",
    rows: rowsNamed("loop.*|jrcxz"),
    forms: 32,
    // AMD's CPUs take the condition from a repeat prefix, which the manuals reserve here.
    choose: () => ({ repeat: 0 }),
    prepare: (s) => s.setGpr(RCX, s.random.below(3), s.random.pick([2, 4, 8])),
  },
  {
    name: "jumps, calls and returns",
    rows: rowsNamed("jmp|call|ret"),
    forms: 16,
    // qemu 7.2 takes the count of RET as signed.
    accept: ({ row, operands }) => onRealCpu || row.mnemonic !== "ret" || !(operands[0]?.value >= 0x8000n),
    prepare(s) {
      setStack(s);
      if (s.mnemonic === "ret") s.state.store(Number(s.state.gpr(RSP)), jumpTarget(s));
      else s.set(0, jumpTarget(s));
    },
    mask: ignoreWildJump,
  },
  {
    name: "pushes and pops",
    rows: rowsNamed("push|pop").filter(({ operands }) => operands.length > 0),
    forms: 30,
    prepare: setStack,
  },
  {
    name: "frames",
    rows: rowsNamed("enter|leave"),
    forms: 48,
    choose: (_row, _n, random) => ({ immediate: (size) => (size === 2 ? random.below(600) : undefined) }),
    prepare(s) {
      const isEnter = s.mnemonic === "enter";
      const top = s.random.between(DATA + 1000, READ_ONLY);
      // Near the top, the pushes and the reads of outer frame pointers overlap.
      const outer = s.random.pick([
        top + s.random.between(-40, 40),
        s.random.between(DATA + 1000, READ_ONLY),
      ]);
      s.setGpr(RSP, top);
      s.setGpr(RBP, isEnter ? outer : s.somewhere(8));
    },
  },
];
