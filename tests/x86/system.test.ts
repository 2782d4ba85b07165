import { Cpu } from "../../cpu/cpu.js";
import { instructions, x86_64 } from "../../cpu/x86/index.js";
import { fsBase, gsBase, r11, rax, rbx, rcx, rdx } from "../../cpu/x86/slots.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../memory/page.js";
import { describeWith } from "../support/toolchain.js";
import { encode, rowName } from "./encode.js";
import {
  DATA,
  expectAgreement,
  newCodeAddress,
  onRealCpu,
  oracleTools,
  QuickRandom,
  State,
} from "./oracle.js";

const SYSCALL = [0x0f, 0x05];
const CODE = 0x1_0000;
const NOW = 0x1234_5678_9abc_def0n;

// The expected values are those of the instructions' pages in Intel's manual.
describe.each(["interpreter", "jit"])("under the %s", (engine) => {
  let cpu: Cpu;
  beforeAll(() => {
    cpu = new Cpu(x86_64, new AddressSpace(), { engine, clock: () => NOW });
    cpu.memory.map(CODE, PAGE_SIZE, ALL_ACCESS);
  });

  /** Runs code and then SYSCALL. The registers start as ones. */
  function run(code: number[], registers = {}) {
    cpu.memory.write(CODE, Uint8Array.from([...code, ...SYSCALL]));
    for (const slot of [rax, rbx, rcx, rdx]) cpu.set(slot, registers[slot.name] ?? -1n);
    cpu.pc = BigInt(CODE);
    const before = cpu.instructions;
    return { ...cpu.run(10_000_000), offset: Number(cpu.pc) - CODE, count: cpu.instructions - before };
  }
  const values = (...slots) => slots.map((slot) => cpu.get(slot));
  const RCX_TO_RBX = [0x48, 0x89, 0xcb];

  test("SYSCALL leaves the next pc in rcx and the flags in r11, and stops the CPU", () => {
    const xorEaxEax = [0x31, 0xc0];
    expect(run(xorEaxEax)).toEqual({ kind: "system-call", offset: 4, count: 2 });
    expect(values(rcx, r11)).toEqual([BigInt(CODE + 4), 0x246n]);
  });

  test.each([
    ["INT3", [0xcc]],
    ["INT 3", [0xcd, 3]],
    ["INT1", [0xf1]],
  ])("%s is a breakpoint at its own address", (_, code) => {
    expect(run([0x90, ...code])).toMatchObject({ fault: { kind: "breakpoint" }, offset: 1, count: 1 });
  });

  test("RDTSC splits the clock between edx and eax, and keeps rcx", () => {
    run([0x0f, 0x31, ...RCX_TO_RBX], { rcx: 5n });
    expect(values(rdx, rax, rbx)).toEqual([0x1234_5678n, 0x9abc_def0n, 5n]);
  });

  test("RDTSCP also names the processor in ecx", () => {
    run([0x0f, 0x01, 0xf9, ...RCX_TO_RBX]);
    expect(values(rdx, rax, rbx)).toEqual([0x1234_5678n, 0x9abc_def0n, 0n]);
  });

  test("CPUID takes its leaf from eax alone, and reports the features of x86-64-v2 and not AVX", () => {
    run([0x0f, 0xa2, ...RCX_TO_RBX], { rax: 0xffff_ffff_0000_0001n });
    const has = (slot, bits: number[]) => bits.map((bit) => Number((cpu.get(slot) >> BigInt(bit)) & 1n));
    // SSE3, SSSE3, CMPXCHG16B, SSE4.1, SSE4.2, POPCNT; then FMA, OSXSAVE, AVX.
    expect(has(rbx, [0, 9, 13, 19, 20, 23, 12, 27, 28])).toEqual([1, 1, 1, 1, 1, 1, 0, 0, 0]);
    // FPU, CX8, CMOV, MMX, FXSR, SSE, SSE2.
    expect(has(rdx, [0, 8, 15, 23, 24, 25, 26])).toEqual([1, 1, 1, 1, 1, 1, 1]);
    expect(values(rax, rbx, rdx).map((value) => value >> 32n)).toEqual([0n, 0n, 0n]);
  });

  test.each([
    ["FS", fsBase, 0],
    ["GS", gsBase, 1],
  ])("the base of %s is written and read, in 64 and 32 bits", (_, base, n) => {
    const access = (rex: number, operation: number, rm: number) => [
      0xf3,
      rex,
      0x0f,
      0xae,
      0xc0 | ((operation + n) << 3) | rm,
    ];
    const [READ, WRITE] = [0, 2];
    const address = 0x7654_8000_1234n;
    run([...access(0x48, WRITE, 0), ...access(0x48, READ, 3), ...access(0x40, READ, 2)], { rax: address });
    expect(values(base, rbx, rdx)).toEqual([address, address, 0x8000_1234n]);
    run(access(0x40, WRITE, 0), { rax: address });
    expect(cpu.get(base)).toBe(0x8000_1234n);
    expect(run(access(0x48, WRITE, 0), { rax: 1n << 47n })).toMatchObject({ fault: { kind: "protection" } });
  });
});

describeWith(oracleTools, "as on the real CPU,", () => {
  const random = new QuickRandom("encodings");
  const trial = (name: string, code: number[], address?: number) => {
    const start = State.random(random);
    start.setGpr(0, DATA);
    return { name, code, address, starts: [start] };
  };

  test("an instruction may have 15 bytes, and no more", () => {
    const padded = (length: number) =>
      trial(`${length}`, [...Array(length - 5).fill(0x2e), 0xb8, 1, 2, 3, 4]);
    expect(expectAgreement([14, 15, 16, 17, 30].map(padded))).toEqual({ end: 2, protection: 3 });
  });

  test("an instruction that runs into an unmapped page faults, and one that ends before it completes", () => {
    const code = [0x48, 0x81, 0x80, 1, 0, 0, 0, 2, 0, 0, 0]; // add qword [rax + 1], 2
    const cut = (_, i: number) =>
      trial(`${i}`, code.slice(0, i + 1), newCodeAddress() + PAGE_SIZE / 2 - i - 1);
    expect(Object.keys(expectAgreement(code.map(cut)))).toHaveLength(code.length);
  });

  test("LOCK is illegal before a register form, and before any row that does not allow it", () => {
    const trials = instructions()
      .filter((row) => !row.mnemonic.startsWith("cmpxchg8b"))
      // qemu 7.2 checks only a few, and dies of some.
      .filter((row) => onRealCpu || row.mnemonic === "ud2")
      .map((row) => {
        const { bytes } = encode(row, random, { address: 0, plain: true, memory: !row.lockable });
        return trial(rowName(row), [0xf0, ...bytes]);
      });
    expect(expectAgreement(trials, ["interpreter"])).toEqual({ "illegal-instruction": trials.length });
  });

  test("what 64-bit mode dropped is illegal", () => {
    const opcodes = [
      0x06, 0x07, 0x0e, 0x16, 0x17, 0x1e, 0x1f, 0x27, 0x2f, 0x37, 0x3f, 0x60, 0x61, 0x82, 0x9a, 0xce, 0xd4,
      0xd6, 0xea,
    ];
    const trials = opcodes.map((opcode) => trial(opcode.toString(16), [opcode, 0xc0, 0, 0, 0, 0, 0]));
    expect(expectAgreement(trials)).toEqual({ "illegal-instruction": trials.length });
  });
});
