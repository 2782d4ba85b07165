import { Cpu } from "../../cpu/cpu.js";
import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import { riscv64 } from "../../cpu/riscv/index.js";
import { x } from "../../cpu/riscv/registers.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE, READ, WRITE } from "../../memory/page.js";
import { encode } from "../riscv/encode.js";

const [CODE, DATA] = [0x10000, 0x20000];
const [COUNTER, BASE, LOADED] = [5, 6, 7];
const loop = [
  encode("addi", { rd: COUNTER, rs1: COUNTER, immI: 1 }),
  encode("sd", { rs1: BASE, rs2: COUNTER, immS: 8 }),
  encode("ld", { rd: LOADED, rs1: BASE, immI: 16 }),
  encode("jal", { rd: 0, immJ: -12 }),
];
const ROUNDS = 2 * RUNS_BEFORE_TRANSLATION;
const range = (start: number, length: number) => ({ start: BigInt(start), end: BigInt(start + length) });

describe.each(["auto", "interpreter", "jit"])("a hot loop under the %s engine", (engine) => {
  let cpu: Cpu;
  const where = () => ({ offset: Number(cpu.pc) - CODE, instructions: cpu.instructions - 4 * ROUNDS });

  beforeEach(() => {
    cpu = new Cpu(riscv64, new AddressSpace(), { engine });
    for (const at of [CODE, DATA]) cpu.memory.map(at, PAGE_SIZE, ALL_ACCESS);
    loop.forEach((word, i) => cpu.memory.writeUint(CODE + 4 * i, 4, word));
    cpu.set(x[BASE], DATA);
    cpu.pc = BigInt(CODE);
    cpu.run(4 * ROUNDS);
  });

  test("stops before a breakpoint each time round, until it is removed", () => {
    cpu.setBreakpoints([range(CODE + 8, 1)]);
    expect(cpu.run(1000)).toEqual({ kind: "breakpoint" });
    expect(cpu.run(1)).toEqual({ kind: "breakpoint" });
    expect(where()).toEqual({ offset: 8, instructions: 2 });
    for (let round = 0; round < ROUNDS; round++) {
      cpu.step();
      cpu.run(1000);
    }
    expect(where()).toEqual({ offset: 8, instructions: 2 + 4 * ROUNDS });
    cpu.setBreakpoints([]);
    expect(cpu.run(1000)).toEqual({ kind: "budget" });
  });

  test("stops after a watched write, and after a watched read", () => {
    const written = { ...range(DATA + 15, 2), accesses: WRITE };
    const read = { ...range(DATA, 17), accesses: READ };
    cpu.setWatchpoints([written, read]);
    expect(cpu.run(1000).hit).toEqual({ watchpoint: written, access: "write", address: BigInt(DATA + 15) });
    expect(where()).toEqual({ offset: 8, instructions: 2 });
    expect(cpu.memory.readUint(DATA + 8, 8)).toBe(BigInt(ROUNDS + 1));
    expect(cpu.run(1000).hit).toEqual({ watchpoint: read, access: "read", address: BigInt(DATA + 16) });
    expect(where()).toEqual({ offset: 12, instructions: 3 });
  });

  test("is not stopped by a watchpoint beside what it reaches", () => {
    cpu.setWatchpoints([{ ...range(DATA + 24, 8), accesses: READ | WRITE }]);
    expect(cpu.run(4 * ROUNDS)).toEqual({ kind: "budget" });
    expect(cpu.memory.readUint(DATA + 8, 8)).toBe(BigInt(2 * ROUNDS));
  });
});
