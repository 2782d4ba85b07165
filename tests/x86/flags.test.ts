import { describeWith } from "../support/toolchain.js";
import { rowName } from "./encode.js";
import { rowsNamed } from "./group.js";
import { expectAgreement, oracleTools, QuickRandom } from "./oracle.js";
import { absolute, PRIVATE, Program } from "./program.js";

// Flags are lazy, and their reader is simplified where it knows what kind of instruction left them.

const PRODUCERS =
  "add|adc|sub|sbb|cmp|neg|xadd|cmpxchg|and|or|xor|test|inc|dec|i?mul|bt[src]?|bs[fr]|[tl]zcnt|popcnt|" +
  "clc|stc|cmc|sahf|ro[lr]|rc[lr]|sh[lr]d?|sar";
/** Those that keep some flags, or compute with one. */
const CHANGERS = "adc|sbb|inc|dec|bt|cmc|clc|sahf|lahf|rol|rcl|rcr|shl|sar|cmov.*";

const CONDITIONS = [...Array(16).keys()];
const JUMP = 0xe9;

/** One row for each mnemonic and way of giving a count, at each operand size. */
function producers() {
  const found = new Map();
  for (const row of rowsNamed(PRODUCERS)) {
    const kind = /^(r|sh|sar)/.test(row.mnemonic) ? row.operands.at(-1).where : "";
    const sizes = row.operands[0]?.size === "v" ? (/^sh.d/.test(row.mnemonic) ? [4, 8] : [2, 4, 8]) : [1];
    for (const size of sizes)
      if (!found.has(row.mnemonic + kind + size)) found.set(row.mnemonic + kind + size, { row, size });
  }
  return [...found.values()];
}

function storeConditions(p: Program, at: number) {
  for (const code of CONDITIONS) if (p.canTest(code)) p.bytes(0x0f, 0x90 + code, ...absolute(0, at + code));
}

/** Each branch that is not taken leaves its mark in r13, by LEA, which keeps the flags. */
function branchOnConditions(p: Program, codes: number[]) {
  for (const code of codes.filter((code) => p.canTest(code))) {
    const skip = p.forward(0x0f, 0x80 + code);
    p.bytes(0x4f, 0x8d, 0x6c, 0x6d, 1 + code);
    skip();
  }
}

function storeAllFlags(p: Program) {
  const defined = ~p.unknown;
  p.bytes(0x9c); // pushf
  p.bytes(0x66, 0x81, 0x24, 0x24, defined & 0xff, (defined >> 8) & 0xff); // and word [rsp], defined
  p.unknown = 0x10;
}

describeWith(oracleTools, "flags are read as on the real CPU", () => {
  const trials = (family: string, build: (p: Program, produce: () => void) => void) =>
    producers().map(({ row, size }) => {
      const name = `${rowName(row)} of size ${size}`;
      const p = new Program(new QuickRandom(family + name));
      build(p, () => p.add(row, { size: size === 1 ? 4 : size, memory: false }));
      return p.trial(name, 12);
    });

  const ways: Record<string, (p: Program, produce: () => void) => void> = {
    "in the block that set them": (_, produce) => produce(),
    "where paths with different kinds of flags meet": (p, produce) => {
      p.bytes(0x38, 0xd8); // cmp al, bl
      const skip = p.forward(0x0f, 0x80);
      produce();
      skip();
    },
    "after a return, where nothing is known of them": (p, produce) => {
      const over = p.forward(JUMP);
      const entry = p.code.length;
      produce();
      p.bytes(0xc3);
      over();
      p.backward(entry, 0xe8);
    },
  };

  test.each(Object.keys(ways))("by every condition, %s", (way) => {
    expectAgreement(
      trials(way, (p, produce) => {
        ways[way](p, produce);
        storeConditions(p, PRIVATE);
        storeAllFlags(p);
      }),
    );
  });

  test("by every branch, each in the block after the last", () => {
    expectAgreement(
      trials("branches", (p, produce) => {
        produce();
        const first = p.random.below(16);
        branchOnConditions(
          p,
          CONDITIONS.map((code) => (code + first) % 16),
        );
      }),
    );
  });

  test("by instructions that keep some of them or compute with them", () => {
    const changers = CHANGERS.split("|").map(rowsNamed);
    expectAgreement(
      trials("changers", (p, produce) =>
        changers.forEach((rows, i) => {
          produce();
          p.add(p.random.pick(rows), { memory: false });
          for (const code of [0, 2, 4, 8, 10])
            if (p.canTest(code)) p.bytes(0x0f, 0x90 + code, ...absolute(0, PRIVATE + 16 * i + code));
        }),
      ),
    );
  });
});
