// RV32's addresses are circular, which qemu-user cannot show. The expected values are the manual's.
import { ALL_ACCESS, PAGE_SIZE } from "../../memory/page.js";
import { encode } from "./encode.js";
import { Machine } from "./machine.js";
import { codeBytes, state } from "./trial.js";
import { rv32 } from "./width.js";

const END = 2 ** 32;
const EBREAK = encode("ebreak");
const addi = (rd: number, rs1: number, immI: number) => encode("addi", { rd, rs1, immI });

describe.each(["interpreter", "jit"])("at 4 GiB under the %s", (engine) => {
  /** `code` has instructions by address. It starts at `pc`. */
  function run(pc: number, code: Record<number, number[]>, x = {}) {
    const machine = Machine.for(engine, rv32);
    const { cpu, memory } = machine;
    for (const address of [0, END - PAGE_SIZE]) {
      memory.unmap(address, PAGE_SIZE);
      memory.map(address, PAGE_SIZE, ALL_ACCESS);
    }
    for (const [address, words] of Object.entries(code)) memory.write(Number(address), codeBytes(words));
    machine.enter(pc, state({ x: Object.assign(new BigUint64Array(32), x) }));
    const { fault } = cpu.run(100_000);
    const registers = cpu.isa.registers.slice(0, 32).map((register) => Number(register.read(cpu)));
    return { stop: fault?.kind ?? fault?.access, pc: Number(cpu.pc), x: registers };
  }

  test("a loop runs over the end and branches back", () => {
    const code = {
      [END - 8]: [addi(5, 5, -1), encode("auipc", { rd: 6, immU: 0x1000 })],
      0: [encode("auipc", { rd: 7, immU: -0x1000 }), encode("bne", { rs1: 5, immB: -12 }), EBREAK],
    };
    const { x, ...end } = run(END - 8, code, { 5: 1000n });
    expect([end, x.slice(5, 8)]).toEqual([{ stop: "breakpoint", pc: 8 }, [0, 0xffc, END - 0x1000]]);
  });

  test("jumps and their links wrap", () => {
    const code = {
      [END - 4]: [encode("jal", { rd: 1, immJ: 20 })],
      16: [encode("jalr", { rd: 5, immI: -64 })],
      [END - 64]: [encode("jalr", { rs1: 1 })],
      0: [EBREAK],
    };
    const { x, ...end } = run(END - 4, code);
    expect([end, x[1], x[5]]).toEqual([{ stop: "breakpoint", pc: 0 }, 0, 20]);
  });

  test("a base and its offset wrap, in both directions", () => {
    const accesses = [
      encode("sw", { rs1: 5, rs2: 7, immS: 0x208 }),
      encode("lw", { rd: 10, immI: 0x200 }),
      encode("sw", { rs1: 6, rs2: 7, immS: -16 }),
      encode("lw", { rd: 11, rs1: 5 }),
    ];
    const { x } = run(
      0x800,
      { 0x800: [...accesses, EBREAK] },
      { 5: BigInt(END - 8), 6: 8n, 7: 0x8765_4321n },
    );
    expect(x.slice(10, 12)).toEqual([0x8765_4321, 0x8765_4321]);
  });

  test("a misaligned access that lies across the end faults, as the manual allows", () => {
    expect(run(0x800, { 0x800: [encode("lw", { rd: 5, immI: -2 })] })).toMatchObject({
      stop: "read",
      pc: 0x800,
    });
  });
});
