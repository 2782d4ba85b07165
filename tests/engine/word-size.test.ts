import { Cpu } from "../../cpu/cpu.js";
import { riscv64 } from "../../cpu/riscv/index.js";
import { RA, x } from "../../cpu/riscv/registers.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../memory/page.js";

// The RISC-V manual, section 1.4: addresses are computed modulo 2^XLEN. These encodings are the same in RV32 and RV64.
const NOP = 0x0000_0013;
const ECALL = 0x0000_0073;
const JAL_RA_PLUS_8 = 0x0080_00ef;
const J_MINUS_8 = 0xff9f_f06f;
const BEQZ_ZERO_MINUS_8 = 0xfe00_0ce3;

describe.each([4, 8])("with words of %d bytes", (wordBytes) => {
  const isa = { ...riscv64, wordBytes };
  const top = 2n ** BigInt(8 * wordBytes);

  describe.each(["interpreter", "jit"])("the %s", (engine) => {
    /** Runs from `start` to a system call. Negative addresses count from the top. */
    function run(start: number, words: Record<number, number>) {
      const memory = new AddressSpace();
      memory.map(0, PAGE_SIZE, ALL_ACCESS);
      memory.map(Number(top) - PAGE_SIZE, PAGE_SIZE, ALL_ACCESS);
      for (const [at, word] of Object.entries(words)) memory.writeUint((top + BigInt(at)) % top, 4, word);
      const cpu = new Cpu(isa, memory, { engine });
      cpu.pc = BigInt(start);
      expect(cpu.run(1_000_000)).toEqual({ kind: "system-call" });
      return cpu;
    }

    test.each([
      ["jumps", J_MINUS_8],
      ["branches", BEQZ_ZERO_MINUS_8],
    ])("%s back past address 0", (_, word) => {
      expect(run(0, { 0: word, [-8]: ECALL }).pc).toBe(top - 4n);
    });

    test("runs on past the last address", () => {
      expect(run(-4, { [-4]: NOP, 0: ECALL }).pc).toBe(4n);
      expect(run(-4, { [-4]: ECALL }).pc).toBe(0n);
    });

    test("calls past the last address", () => {
      const cpu = run(-4, { [-4]: JAL_RA_PLUS_8, 4: ECALL });
      expect([cpu.pc, cpu.get(x[RA])]).toEqual([8n, 0n]);
    });
  });
});
