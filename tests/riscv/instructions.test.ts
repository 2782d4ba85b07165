import { atomicInstructions } from "../../cpu/riscv/atomic.js";
import { baseInstructions } from "../../cpu/riscv/base.js";
import { bitManipulationInstructions } from "../../cpu/riscv/bit-manipulation.js";
import { compressedInstructions } from "../../cpu/riscv/compressed.js";
import { csrInstructions } from "../../cpu/riscv/csr.js";
import { floatInstructions } from "../../cpu/riscv/float.js";
import { instructions } from "../../cpu/riscv/index.js";
import { multiplyInstructions } from "../../cpu/riscv/multiply.js";
import { isLong } from "../support/depth.js";
import { describeWith, Random } from "../support/toolchain.js";
import { encode } from "./encode.js";
import { rowTrials, times, trialsFor } from "./integer-cases.js";
import { randomInteger } from "./operands.js";
import { backEnds, expectAgreement, oracleTools } from "./oracle.js";
import { SCRATCH, SCRATCH_SIZE, state } from "./trial.js";
import { onUnicorn, unicornHas } from "./unicorn.js";
import { type Width, widths } from "./width.js";

const withUnicorn = { ...backEnds, unicorn: onUnicorn };

function checkRows(width: Width, table, runners) {
  const rows = width.rowsOf(table);
  const trials = rows.flatMap((row) => rowTrials(width, row));
  expect(new Set(trials.map((trial) => trial.name))).toEqual(new Set(rows.map((row) => row.mnemonic)));
  expectAgreement(width, trials, runners);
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

for (const width of widths)
  describeWith([...oracleTools, "unicorn"], `both back ends agree with the oracles for ${width.name}`, () => {
    // An ecall would go to qemu's kernel; system.test.ts has it.
    test("on I and Zifencei", () =>
      checkRows(
        width,
        baseInstructions.filter((row) => row.mnemonic !== "ecall"),
        withUnicorn,
      ));
    test("on M", () => checkRows(width, multiplyInstructions, withUnicorn));
    test("on Zba, Zbb and Zbs", () => checkRows(width, bitManipulationInstructions, backEnds));

    test("on lr and the atomic memory operations", () => {
      const rows = atomicInstructions.filter((row) => !row.mnemonic.startsWith("sc."));
      checkRows(width, rows.filter(unicornHas), withUnicorn);
      checkRows(
        width,
        rows.filter((row) => !unicornHas(row)),
        backEnds,
      );
    });

    test.each(width.xlen === 32 ? ["w"] : ["w", "d"])("on when sc.%s succeeds", (size) => {
      const lr = (rs1: number, rd = 5) => encode(`lr.${size}`, { rd, rs1 });
      const sc = (rs1: number, rd = 6, rs2 = 12) => encode(`sc.${size}`, { rd, rs1, rs2 });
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
      const random = new Random(size);
      const starts = [SCRATCH, SCRATCH + 24, width.high].flatMap((address) =>
        times(6, () =>
          state({
            x: { 10: BigInt(address), 11: BigInt(address + 8), 12: randomInteger(random) },
            scratch: random.chance() ? random.bytes(SCRATCH_SIZE) : undefined,
          }),
        ),
      );
      expectAgreement(
        width,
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
      expectAgreement(width, trials);
    });

    test("on the CSR accesses that are illegal", () => {
      const [SSTATUS, MSTATUS, MHARTID, VLENB, CYCLE, TIME, INSTRET, CYCLEH] = [
        0x100, 0x300, 0xf14, 0xc22, 0xc00, 0xc01, 0xc02, 0xc80,
      ];
      const words = csrInstructions.flatMap(({ mnemonic }) => [
        ...[0, 4, SSTATUS, MSTATUS, MHARTID, VLENB, ...(width.xlen === 64 ? [CYCLEH] : [])].map((csr) =>
          encode(mnemonic, { rd: 5, csr }),
        ),
        ...[CYCLE, TIME, INSTRET, CYCLEH].map((csr) => encode(mnemonic, { rd: 5, rs1: 6, csr })),
      ]);
      words.push(encode("csrrw", { csr: CYCLE }), encode("csrrwi", { csr: CYCLE }));
      const outcomes = expectAgreement(
        width,
        words.map((word) => ({ name: "csr", code: [word], starts: [state()] })),
      );
      expect(new Set(outcomes.flat().map((outcome) => outcome.stop))).toEqual(
        new Set(["illegal-instruction"]),
      );
    });

    test("on C", () => {
      const random = new Random("compressed");
      const rows = width.rowsOf(compressedInstructions);
      const trialsOf = (wantFloat: boolean) =>
        rows
          .filter(({ mnemonic, expansion }) => expansion && mnemonic.startsWith("c.f") === wantFloat)
          .flatMap(({ mnemonic, mask, match }) => {
            const halves = times(64, () => (random.below(0x10000) & ~mask) | match)
              .filter((half) => rows.find((row) => (half & row.mask) === row.match).mnemonic === mnemonic)
              .slice(0, isLong ? 12 : 6);
            expect(halves.length).toBeGreaterThan(0);
            return trialsFor(width, halves, random);
          });
      expectAgreement(width, trialsOf(false), withUnicorn);
      expectAgreement(width, trialsOf(true));
    });

    test("on an instruction at the end of a page, whether or not the next is mapped", () => {
      const [addi, cAddi] = [encode("addi", { rd: 5, rs1: 5, immI: 1 }), 0x0285];
      const trial = (code: number[], offset: number) => ({
        name: "page end",
        code,
        offset,
        starts: [state()],
      });
      expectAgreement(width, [
        trial([cAddi], 4094),
        trial([addi], 4092),
        trial([addi], 4094),
        trial([cAddi, addi, addi], 4092),
      ]);
    });
  });
