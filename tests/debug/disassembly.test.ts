// The RISC-V disassembler against objdump, in both widths.
import { withMachineMode } from "../../cpu/riscv/privileged/index.js";
import { disassemblerOf } from "../../src/arch/riscv/disassemble.js";
import { firmwareTargets } from "../support/firmware.js";
import { compile, describeWith, Random, runTool } from "../support/toolchain.js";

const bytesOf = (word: number) => new Uint8Array(Uint32Array.of(word).buffer);
const csrAccess = (csr: number, funct3: number, rd: number, rs1: number) =>
  ((csr << 20) | (rs1 << 15) | (funct3 << 12) | (rd << 7) | 0x73) >>> 0;

/** objdump 2.40 writes `add` for `addi` and the like. */
const normal = (text: string) =>
  text
    .trim()
    .replace(/,? +|,|\t/g, " ")
    .replace(/^(add|and|x?or|s[lr][lat]|ror|bclr|bext|binv|bset|csrr?[wsc])i(w|u|\.uw)? /, "$1$2 ")
    .replace(/\b0x(\w+)/g, (it) => String(BigInt(it)));

for (const target of firmwareTargets) {
  describeWith(["riscv-elf-gcc"], `the disassembler for RV${target.xlen}`, () => {
    const disassemble = disassemblerOf(withMachineMode(target.xlen));

    /** For each word that is an instruction, our reading and objdump's text. */
    function readings(words: number[]) {
      const known = words
        .map((word) => ({ word, ...disassemble(bytesOf(word), 0n) }))
        .filter(({ flow }) => flow !== "invalid");
      const code = known.map(({ word, length }) => `.insn ${length}, ${word}`).join("\n");
      const abi = target.xlen === 32 ? "ilp32" : "lp64";
      const flags = ["-c", `-march=rv${target.xlen}gc_zba_zbb_zbs`, `-mabi=${abi}`];
      const object = compile({ code, language: "assembly", flags }, target);
      const text = runTool("objdump", ["-dz", "-Mpriv-spec=1.12", object], { target });
      const listing = [...text.matchAll(/^ *(\w+):\t\w+ +\t([^#<\n]*)/gm)];
      expect(listing).toHaveLength(known.length);
      return listing.map(([, address, theirs], index) => {
        const ours = disassemble(bytesOf(known[index].word), BigInt(`0x${address}`));
        return { ours, theirs: ours.target === undefined ? theirs : theirs.replace(/(0x)?(\w+) *$/, "0x$2") };
      });
    }

    const differences = (pairs) =>
      pairs.flatMap(({ ours, theirs }) =>
        normal(ours.text) === normal(theirs) ? [] : `${ours.text} | ${theirs}`,
      );

    test("reads random instructions as objdump does", () => {
      const random = new Random(1);
      const words = Array.from({ length: 12_000 }, () => Number(random.u64() & 0xffff_ffffn))
        .map((word, index) => (index % 8 ? word | 3 : word & 0xffff & ~(1 + (index % 16) / 8)) >>> 0)
        // Zba, Zbb and Zbs are rare among random words.
        .concat([
          0x20b5_2533, 0x6005_1513, 0x6b85_5513, 0x6985_5513, 0x2835_1513, 0x0805_453b, 0x0805_4533,
          0x0805_053b,
        ]);
      // objdump has its own forms for hints and fences. CSRs have their own test.
      const pairs = readings(words).filter(
        ({ ours, theirs }) =>
          !/^(c\.|\.|fence|csr)/.test(theirs) &&
          !/^fence/.test(ours.text) &&
          !(ours.length === 2 && /^add\t.*,0 *$/.test(theirs)),
      );
      expect(pairs.length).toBeGreaterThan(2500);
      expect(differences(pairs)).toEqual([]);
    });

    test("names CSRs and privileged instructions as objdump does", () => {
      const reads = Array.from({ length: 4096 }, (_, csr) => csrAccess(csr, 2, 10, 0));
      const forms = [0x001, 0x002, 0x003, 0x300, 0xc00].flatMap((csr) =>
        [1, 2, 3, 5, 6, 7].flatMap((funct3) =>
          [0, 10].flatMap((rd) => [0, 11].map((rs1) => csrAccess(csr, funct3, rd, rs1))),
        ),
      );
      const pairs = readings([...reads, ...forms, 0x3020_0073, 0x1020_0073, 0x1050_0073, 0x1200_0073]);
      expect(pairs).toHaveLength(4096 + forms.length + 4);
      expect(differences(pairs)).toEqual([]);
    });
  });
}
