import { Cpu } from "../../cpu/cpu.js";
import { riscv64 } from "../../cpu/riscv/index.js";
import { x } from "../../cpu/riscv/registers.js";
import { x86_64 } from "../../cpu/x86/index.js";
import { rax, rbx, rcx, rdx } from "../../cpu/x86/slots.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../memory/page.js";

/** Interprets `count` instructions at `pc`, on a new CPU. */
function run(isa, pc: number, hex: string, count: number) {
  const memory = new AddressSpace();
  const start = pc - (pc % PAGE_SIZE);
  memory.map(start, 2 * PAGE_SIZE, ALL_ACCESS);
  memory.write(pc, Buffer.from(hex.replaceAll(" ", ""), "hex"));
  const cpu = new Cpu(isa, memory, { engine: "interpreter" });
  cpu.pc = BigInt(pc);
  expect(cpu.run(count)).toEqual({ kind: "budget" });
  return cpu;
}

describe("instructions that share their bytecode", () => {
  test.each([0x1_0000, 0x1_0ffd, 0xffff_fffa, 0x1_0000_0000, 0x7f00_8000_0000])(
    "see their own address at %d",
    (pc) => {
      // lea rax, [rip + 0x10]; lea rbx, [rip - 0x20]; jmp -0x30
      const intel = run(x86_64, pc, "488d0510000000 488d1de0ffffff ebd0", 3);
      expect([intel.get(rax), intel.get(rbx), intel.pc]).toEqual(
        [7 + 0x10, 14 - 0x20, 16 - 0x30].map((n) => BigInt(pc + n)),
      );

      // auipc a0, 1; auipc a1, -1
      const even = pc - (pc % 2);
      const riscv = run(riscv64, even, "17150000 97f5ffff", 2);
      expect([riscv.get(x[10]), riscv.get(x[11])]).toEqual([
        BigInt(even + 0x1000),
        BigInt(even + 4 - 0x1000),
      ]);
    },
  );

  test("keep their own registers and immediates, also where two operands are one register", () => {
    // mov eax, 5; mov ebx, 3; mov ecx, 9; mov edx, 1; xor ecx, ecx; xor eax, ebx; shl edx, 4; shl ebx, 2
    const cpu = run(
      x86_64,
      0x1_0000,
      "b805000000 bb03000000 b909000000 ba01000000 31c9 31d8 c1e204 c1e302",
      8,
    );
    expect([rax, rbx, rcx, rdx].map((slot) => cpu.get(slot))).toEqual([6n, 12n, 0n, 16n]);
  });

  test("are lifted once, for all the CPUs of an instruction set", () => {
    let decodings = 0;
    const isa = { ...riscv64, decode: (code) => (decodings++, riscv64.decode(code)) };
    // li a0, 1; li a1, 2
    run(isa, 0x1_0000, "13051000 93052000", 2);
    const first = decodings;
    // li a2, 7; li a3, -1
    const cpu = run(isa, 0x2_0000, "13067000 9306f0ff", 2);
    expect([decodings - first, cpu.get(x[12]), cpu.get(x[13])]).toEqual([0, 7n, 2n ** 64n - 1n]);
  });
});
