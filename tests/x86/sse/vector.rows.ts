import { RAX, RDI, RDX } from "../../../cpu/x86/slots.js";
import { vectorInstructions } from "../../../cpu/x86/vector/index.js";
import type { Group, Sample } from "../group.js";
import type { QuickRandom } from "../random.js";
import { DATA, layout, READ_ONLY } from "../state.js";

const rows = vectorInstructions();
const named = (pattern: string) => rows.filter((row) => new RegExp(`^(${pattern})$`).test(row.mnemonic));
const hasImmediate = (row) => row.operands.at(-1)?.where === "I";

function fromLanes(width: number, lane: (index: number) => bigint | number) {
  let bits = 0n;
  for (let i = 0; i < 16 / width; i++)
    bits |= BigInt.asUintN(8 * width, BigInt(lane(i))) << BigInt(8 * width * i);
  return bits;
}

/** Lanes of any width, from so few values that they often meet their equals, in one operand or in two. */
function setVectors(s: Sample) {
  const { random } = s;
  if (random.chance(0.2)) return;
  const width = random.pick([1, 2, 2, 4, 8]);
  const values = [random.integer(width), random.integer(width), random.integer(width)];
  values.push(1n << BigInt(8 * width - 1));
  s.operands.forEach(({ kind }, i) => {
    if (kind === "xmm" || kind === "mmx" || kind === "memory")
      s.set(
        i,
        fromLanes(width, () => random.pick(values)),
      );
  });
}

/** Letters from a small alphabet, with the end of the string anywhere or nowhere, and more letters after it. */
function setStrings(s: Sample) {
  const { random } = s;
  const width = s.imm8 & 1 ? 2 : 1;
  const count = 16 / width;
  const alphabet = Array.from({ length: random.between(1, 6) }, () => random.integer(width) || 0x80n);
  const text = Array.from({ length: count }, () => random.pick(alphabet));
  const start = random.pick([0, random.below(count)]);
  const pattern = text.map((_, i) => (random.chance(0.9) && text[start + i]) || random.pick(alphabet));
  [pattern, text].forEach((letters, i) => {
    const length = random.below(random.pick([4, count + 4]));
    s.set(
      i,
      fromLanes(width, (lane) => (lane === length ? 0 : letters[lane])),
    );
    const size = s.form.wide ? 8 : 4;
    s.setGpr([RAX, RDX][i], random.pick([length, length, -length, random.integer(size)]), size);
  });
}

/** Every immediate below `limit`, then some above it. */
function immediatesTo(limit: number) {
  return {
    forms: limit + 8,
    choose: (_row, n: number, random: QuickRandom) => ({
      immediate: () => (n < limit ? n : ([128, 255][n - limit] ?? random.between(limit, 255))),
    }),
  };
}

const SHIFTS = "ps(ll|rl|ra)[wdq]";

export const groups: Group[] = [
  {
    name: "moves and packed operations",
    rows: rows.filter((row) => !hasImmediate(row) && !/^maskmov|^crc32/.test(row.mnemonic)),
    forms: 6,
    starts: 16,
    prepare: setVectors,
  },
  {
    name: "shifts by a vector",
    rows: named(SHIFTS).filter((row) => !hasImmediate(row)),
    forms: 4,
    starts: 70,
    prepare: (s) => s.set(1, (s.random.u64() << 64n) | BigInt(s.index % 70)),
  },
  {
    name: "shifts by an immediate",
    rows: named(SHIFTS).filter(hasImmediate),
    ...immediatesTo(66),
    starts: 3,
  },
  { name: "shifts of bytes", rows: named("ps[lr]ldq|palignr"), ...immediatesTo(34), starts: 4 },
  {
    name: "instructions that use a few bits of an immediate",
    rows: named("pinsr.*|pextr.*|extractps|shufpd|blendp[sd]|mpsadbw"),
    ...immediatesTo(24),
    starts: 6,
  },
  {
    name: "instructions that use all of an immediate",
    rows: named("pshuf(w|lw|hw|d)|shufps|pblendw|insertps"),
    everyImm8: true,
    starts: 3,
  },
  {
    name: "string comparisons",
    rows: named("pcmp[ei]str.*"),
    everyImm8: true,
    starts: 12,
    prepare: setStrings,
  },
  { name: "checksums", rows: named("crc32"), forms: 48 },
  {
    name: "masked stores",
    rows: named("maskmov.*"),
    forms: 32,
    prepare(s) {
      const { size } = s.operands[0];
      // Whether a byte that is not chosen can fault is left to the CPU, and so is the order of the others.
      const address = s.somewhere(size);
      const isSafe = address >= DATA && address + size <= READ_ONLY;
      s.point(RDI, isSafe ? address : address - (address % size));
      s.set(1, s.get(1) | (0x80n << BigInt(8 * s.random.below(size))));
    },
    // A CPU may have entered the MMX state by the time that MASKMOVQ faults.
    mask(actual, expected, s) {
      if (s.mnemonic !== "maskmovq" || expected.stop === "end") return;
      expected.bytes.copy(actual.bytes, layout.st, layout.st, layout.xmm);
      actual.x87Status = expected.x87Status;
      actual.x87Tags = expected.x87Tags;
    },
  },
  {
    name: "MMX instructions with an x87 exception pending",
    rows: rows.filter(
      (row) => row.mnemonic === "emms" || row.operands.some(({ where }) => "PQN".includes(where)),
    ),
    forms: 2,
    starts: 4,
    prepare(s) {
      const { state, random } = s;
      if (s.mnemonic === "maskmovq") s.point(RDI, DATA);
      const SUMMARY_AND_BUSY = 0x8080;
      const exception = 1 << random.below(6);
      const unmasked = random.chance(0.7);
      state.x87Status |= exception | (unmasked ? SUMMARY_AND_BUSY : 0);
      if (unmasked) state.x87Control &= ~exception;
    },
  },
];
