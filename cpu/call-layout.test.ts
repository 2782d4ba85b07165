import { AddressSpace } from "../memory/address-space.js";
import { READ, WRITE } from "../memory/page.js";
import { enterWithWords } from "./call-layout.js";
import { Cpu } from "./cpu.js";
import { riscv64 } from "./riscv/index.js";
import { A0, A7, RA, SP, x } from "./riscv/registers.js";

function prepare(isa, count) {
  const memory = new AddressSpace();
  memory.map(0x1_0000, 0x1000, READ | WRITE);
  const cpu = new Cpu(isa, memory);
  cpu.set(x[SP], 0x1_0ff8);
  enterWithWords(
    cpu,
    0x4000,
    Array.from({ length: count }, (_, i) => i + 1),
    0x88,
  );
  return cpu;
}

test("arguments past the registers go on an aligned stack, the first one lowest", () => {
  const cpu = prepare(riscv64, 10);
  expect([cpu.pc, cpu.get(x[RA]), cpu.get(x[A0]), cpu.get(x[A7])]).toEqual([0x4000n, 0x88n, 1n, 8n]);
  expect(cpu.get(x[SP])).toBe(0x1_0fe0n);
  expect([cpu.memory.readUint(0x1_0fe0, 8), cpu.memory.readUint(0x1_0fe8, 8)]).toEqual([9n, 10n]);
});

test("without a link register, the return address is pushed after aligning, below the red zone", () => {
  const cpu = prepare(
    { ...riscv64, convention: { ...riscv64.convention, linkRegister: undefined, redZone: 128 } },
    0,
  );
  expect(cpu.get(x[SP])).toBe(0x1_0f68n);
  expect(cpu.memory.readUint(0x1_0f68, 8)).toBe(0x88n);
});
