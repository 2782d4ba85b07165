import { atomicInstructions } from "../../cpu/riscv/atomic.js";
import { baseInstructions } from "../../cpu/riscv/base.js";
import { bitManipulationInstructions } from "../../cpu/riscv/bit-manipulation.js";
import { compressedInstructions } from "../../cpu/riscv/compressed.js";
import { csrInstructions } from "../../cpu/riscv/csr.js";
import { floatInstructions } from "../../cpu/riscv/float.js";
import { instructions } from "../../cpu/riscv/index.js";
import { multiplyInstructions } from "../../cpu/riscv/multiply.js";
import { describeWith, Random } from "../support/toolchain.js";
import { decode, encode } from "./encode.js";
import { edgeAddresses, edgeImmediates, edgeIntegers, opcodeOf, randomInteger } from "./operands.js";
import { backEnds, expectAgreement, oracleTools } from "./oracle.js";
import { DATA, HIGH, SCRATCH, SCRATCH_SIZE, type State, state, type Trial } from "./trial.js";
import { onUnicorn, unicornHas } from "./unicorn.js";

const withUnicorn = { ...backEnds, unicorn: onUnicorn };
const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);
const edgePairs = edgeIntegers.flatMap((a) => edgeIntegers.map((b) => [a, b]));

/** Starts that suit the word's opcode. `thorough` adds every edge case to the random ones. */
function startsFor(word: number, random: Random, thorough: boolean) {
  const { fields } = decode(word);
  const start = (a: bigint, b = randomInteger(random), scratch?: Uint8Array) =>
    state({ x: { [fields.rs2]: b, [fields.rs1]: a }, scratch });
  const at = (offset: number) => (address: bigint) => start(address - BigInt(offset));
  const addresses = () =>
    thorough ? edgeAddresses : times(4, () => BigInt(random.pick([DATA, HIGH]) + random.below(4000)));
  const pairs = () => [
    ...(thorough ? edgePairs : []),
    ...times(thorough ? 40 : 6, () => times(2, () => randomInteger(random))),
  ];
  const inMemory = (value: bigint) => new Uint8Array(BigUint64Array.of(value).buffer);
  switch (opcodeOf(fields.word)) {
    case "LOAD":
    case "LOAD_FP":
      return addresses().map(at(fields.immI));
    case "STORE":
    case "STORE_FP":
      return addresses().map(at(fields.immS));
    case "JALR":
      return [0n, 0x4000_0000n, 0x4000_0003n, 0x7_0000_0001n, BigInt(DATA)].map(at(fields.immI));
    case "AMO":
      return [...addresses().map(at(0)), ...pairs().map(([a, b]) => start(BigInt(SCRATCH), b, inMemory(a)))];
    case "OP":
    case "OP_32":
    case "BRANCH":
      return pairs().map(([a, b]) => start(a, b));
    case "OP_IMM":
    case "OP_IMM_32":
      return [...edgeIntegers, ...times(thorough ? 100 : 4, () => randomInteger(random))].map((a) =>
        start(a),
      );
    default:
      return [state()];
  }
}

/** A jump to itself would never end, and one into its own second half would run half a word. */
function isSafe(word: number) {
  const { fields } = decode(word);
  const offset = { BRANCH: fields.immB, JAL: fields.immJ }[opcodeOf(fields.word)];
  return offset !== 0 && offset !== 2;
}

/** qemu 7.2 lets ctzw count on into the upper half. system.test.ts has the manual's answer. */
function qemuIsWrong(word: number, { x }: State) {
  const { mnemonic, fields } = decode(word);
  return mnemonic === "ctzw" && x[fields.rs1] !== 0n && BigInt.asUintN(32, x[fields.rs1]) === 0n;
}

function trialsFor(words: number[], random: Random): Trial[] {
  return [...new Set(words)].filter(isSafe).map((word, i) => ({
    name: decode(word).mnemonic,
    code: [word],
    starts: startsFor(word, random, i === 0).filter((start) => !qemuIsWrong(word, start)),
  }));
}

/** As rd, rs1 and rs2: all different, each way of sharing one, and each as x0. Link registers are among them. */
// prettier-ignore
const registerChoices = [
  [10, 11, 12], [1, 1, 31], [13, 5, 13], [5, 14, 14], [2, 2, 2], [0, 1, 16], [17, 0, 18], [19, 20, 0],
];

function wordsFor({ mnemonic, match }, random: Random) {
  const noise = () => random.below(2 ** 32);
  const words = registerChoices.map(([rd, rs1, rs2]) => encode(mnemonic, { rd, rs1, rs2 }, noise()));
  const edges = (field: string, values: number[]) =>
    values.map((value) => encode(mnemonic, { rd: 6, rs1: 7, rs2: 8, [field]: value }));
  const more = {
    OP_IMM: () => edges("immI", edgeImmediates),
    OP_IMM_32: () => edges("immI", edgeImmediates),
    LOAD: () => edges("immI", [0, 0x7ff, -0x800]),
    STORE: () => edges("immS", [0, 0x7ff, -0x800]),
    LUI: () => edges("immU", [0, 0x7fff_f000, 0x8000_0000, 0xffff_f000]),
    AUIPC: () => edges("immU", [0, 0x7fff_f000, 0x8000_0000, 0xffff_f000]),
    BRANCH: () => edges("immB", [4, 6, -2, 0xffe, -0x1000]),
    JAL: () => edges("immJ", [4, 6, -2, 0xf_fffe, -0x10_0000]),
  }[opcodeOf(match)];
  return [...words, ...(more?.() ?? [])];
}

function checkRows(rows, runners) {
  const trials = rows.flatMap((row) => {
    const random = new Random(row.mnemonic);
    return trialsFor(wordsFor(row, random), random);
  });
  expect(new Set(trials.map((trial) => trial.name))).toEqual(new Set(rows.map((row) => row.mnemonic)));
  expectAgreement(trials, runners);
}

test("every row of the decoder belongs to a table that is tested", () => {
  const tables = [
    baseInstructions,
    multiplyInstructions,
    atomicInstructions,
    bitManipulationInstructions,
    csrInstructions,
    floatInstructions,
  ];
  expect(new Set(instructions)).toEqual(new Set(tables.flat()));
});

describeWith([...oracleTools, "unicorn"], "both back ends agree with the oracles", () => {
  // An ecall would go to qemu's kernel; system.test.ts has it.
  test("on RV64I and Zifencei", () =>
    checkRows(
      baseInstructions.filter((row) => row.mnemonic !== "ecall"),
      withUnicorn,
    ));
  test("on M", () => checkRows(multiplyInstructions, withUnicorn));
  test("on Zba, Zbb and Zbs", () => checkRows(bitManipulationInstructions, backEnds));

  test("on lr and the atomic memory operations", () => {
    const rows = atomicInstructions.filter((row) => !row.mnemonic.startsWith("sc."));
    checkRows(rows.filter(unicornHas), withUnicorn);
    checkRows(
      rows.filter((row) => !unicornHas(row)),
      backEnds,
    );
  });

  test.each(["w", "d"])("on when sc.%s succeeds", (width) => {
    const lr = (rs1: number, rd = 5) => encode(`lr.${width}`, { rd, rs1 });
    const sc = (rs1: number, rd = 6, rs2 = 12) => encode(`sc.${width}`, { rd, rs1, rs2 });
    const sequences = {
      "with a reservation": [lr(10), sc(10)],
      "with none": [sc(10)],
      "at another address": [lr(10), sc(11)],
      "a second time": [lr(10), sc(10), sc(10, 7, 13)],
      "after a failed sc": [lr(10), sc(11), sc(10, 7)],
      "after a later lr": [lr(10), lr(11), sc(10)],
      "after a store": [lr(10), encode("sw", { rs1: 10, rs2: 13 }), sc(10)],
      "in another block": [lr(10), encode("fence.i"), sc(10)],
      "into x0": [lr(10, 0), sc(10, 0)],
      "of x0": [lr(10), sc(10, 6, 0)],
      "into its address": [lr(10), sc(10, 10)],
      "into its value": [lr(10), sc(10, 12)],
    };
    const random = new Random(width);
    const starts = [SCRATCH, SCRATCH + 24, HIGH].flatMap((address) =>
      times(6, () =>
        state({
          x: { 10: BigInt(address), 11: BigInt(address + 8), 12: randomInteger(random) },
          scratch: random.chance() ? random.bytes(SCRATCH_SIZE) : undefined,
        }),
      ),
    );
    expectAgreement(
      Object.entries(sequences).map(([name, code]) => ({ name, code, starts })),
      withUnicorn,
    );
  });

  test("on the floating-point CSRs", () => {
    const random = new Random("csr");
    const trials = csrInstructions.flatMap(({ mnemonic }) =>
      [1, 2, 3].flatMap((csr) =>
        [
          [10, 21],
          [31, 31],
          [0, 10],
          [11, 0],
        ].map(([rd, rs1]) => ({
          name: mnemonic,
          code: [encode(mnemonic, { rd, rs1, csr })],
          starts: times(24, () => state({ x: { [rs1]: randomInteger(random) }, fcsr: random.below(256) })),
        })),
      ),
    );
    expectAgreement(trials);
  });

  test("on the CSR accesses that are illegal", () => {
    const [SSTATUS, MSTATUS, MHARTID, VLENB, CYCLE, TIME, INSTRET, CYCLEH] = [
      0x100, 0x300, 0xf14, 0xc22, 0xc00, 0xc01, 0xc02, 0xc80,
    ];
    const words = csrInstructions.flatMap(({ mnemonic }) => [
      ...[0, 4, SSTATUS, MSTATUS, MHARTID, VLENB, CYCLEH].map((csr) => encode(mnemonic, { rd: 5, csr })),
      ...[CYCLE, TIME, INSTRET].map((csr) => encode(mnemonic, { rd: 5, rs1: 6, csr })),
    ]);
    words.push(encode("csrrw", { csr: CYCLE }), encode("csrrwi", { csr: CYCLE }));
    const outcomes = expectAgreement(words.map((word) => ({ name: "csr", code: [word], starts: [state()] })));
    expect(new Set(outcomes.flat().map((outcome) => outcome.stop))).toEqual(new Set(["illegal-instruction"]));
  });

  test("on C", () => {
    const random = new Random("compressed");
    const trialsOf = (wantFloat: boolean) =>
      compressedInstructions
        .filter(({ mnemonic, expansion }) => expansion && mnemonic.startsWith("c.f") === wantFloat)
        .flatMap(({ mnemonic, mask, match }) => {
          const halves = times(12, () => (random.below(0x10000) & ~mask) | match).filter(
            (half) =>
              compressedInstructions.find((row) => (half & row.mask) === row.match).mnemonic === mnemonic,
          );
          expect(halves.length).toBeGreaterThan(0);
          return trialsFor(halves, random);
        });
    expectAgreement(trialsOf(false), withUnicorn);
    expectAgreement(trialsOf(true));
  });

  test("on an instruction at the end of a page, whether or not the next is mapped", () => {
    const [addi, cAddi] = [encode("addi", { rd: 5, rs1: 5, immI: 1 }), 0x0285];
    const trial = (code: number[], offset: number) => ({ name: "page end", code, offset, starts: [state()] });
    expectAgreement([
      trial([cAddi], 4094),
      trial([addi], 4092),
      trial([addi], 4094),
      trial([cAddi, addi, addi], 4092),
    ]);
  });
});
