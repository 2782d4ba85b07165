import { RAX, RCX, RDI, RSI } from "../../cpu/x86/slots.js";
import { type Group, rowsWhere, type Sample } from "./group.js";
import { is64Bit } from "./mode.js";
import { ARITHMETIC_FLAGS, FLAG, type Outcome } from "./oracle.js";

const rows = rowsWhere(({ opcode }) => opcode >= 0xa4 && opcode <= 0xaf && opcode >> 1 !== 0xa8 >> 1);

const elementSize = (s: Sample) => (s.form.row.opcode & 1 ? s.form.size : 1);

function prepare(s: Sample) {
  const { random, state } = s;
  const size = elementSize(s);
  const backwards = random.chance(0.3);
  if (backwards) state.rflags |= FLAG.DF;
  const count = random.pick([
    0,
    1,
    2,
    random.below(20),
    random.below(20),
    random.below(300),
    random.below(9000),
  ]);
  s.setGpr(RCX, count, s.form.addressSize);
  const source = s.somewhere(8 * size, random.pick([1, size]));
  const target = random.chance(0.3)
    ? source + random.between(-20, 20)
    : s.somewhere(8 * size, random.pick([1, size]));
  s.point(RSI, source);
  s.point(RDI, target, false);
  if (!/^(cmps|scas)/.test(s.mnemonic)) {
    if (random.chance(0.3)) s.setGpr(RAX, random.pick([0n, -1n]));
    return;
  }
  // Some equal elements, at the start or after a few that differ.
  const element = random.integer(size);
  s.setGpr(RAX, element, size);
  const first = random.pick([0, 0, random.below(6)]);
  for (let i = first, end = first + random.below(12); i < end; i++) {
    for (const start of [source, target]) state.store(start + i * (backwards ? -size : size), element, size);
  }
}

function mask(actual: Outcome, expected: Outcome, s: Sample) {
  if (s.form.addressSize === 8 || !is64Bit || s.form.repeat === undefined) return;
  // CPUs differ in whether they clear the upper halves when no element is done.
  if (BigInt.asUintN(32, expected.gpr(RCX) ^ s.state.gpr(RCX)) !== 0n) return;
  for (const outcome of [actual, expected])
    for (const n of [RCX, RSI, RDI]) outcome.setGpr(n, BigInt.asUintN(32, outcome.gpr(n)));
}

export const groups: Group[] = [
  { name: "one element", rows, choose: () => ({ repeat: 0 }), prepare },
  {
    name: "repeated, to the end or to a fault",
    rows,
    forms: 18,
    starts: 32,
    choose: (_row, n) => ({ repeat: n % 2 ? 0xf2 : 0xf3 }),
    prepare,
    mask(actual, expected, s) {
      // Intel's CPUs put the flags back at a fault, and AMD's leave those of the last element.
      if (expected.stop !== "end")
        for (const outcome of [actual, expected]) outcome.rflags &= ~ARITHMETIC_FLAGS;
      mask(actual, expected, s);
    },
  },
];
