import { RA } from "../../cpu/riscv/registers.js";
import { ALL_ACCESS, PAGE_SIZE } from "../../memory/page.js";
import { encode } from "./encode.js";
import { Machine } from "./machine.js";
import { codeBytes, place, READ_ONLY, SCRATCH, state } from "./trial.js";
import { rv64 } from "./width.js";

// What no oracle can judge. The expected values are the manual's.

const [CYCLE, TIME, INSTRET] = [0xc00, 0xc01, 0xc02];
const addi = (rd: number, rs1: number, immI: number) => encode("addi", { rd, rs1, immI });
const readCsr = (rd: number, csr: number) => encode("csrrs", { rd, csr });

describe.each(["interpreter", "jit"])("under the %s", (engine) => {
  let machine: Machine;
  let now = 0n;
  beforeAll(() => void (machine = new Machine(engine, rv64, () => now)));

  /** Runs writable code until it stops. x31 holds its address. */
  function run(code: number[], x = {}) {
    const { cpu } = machine;
    const { area, entry } = place({ name: "", code, starts: [] });
    machine.map({ ...area, permissions: ALL_ACCESS });
    machine.enter(entry, state({ x: { ...x, 31: BigInt(entry) } }));
    const before = cpu.instructions;
    const stop = cpu.run(10_000_000);
    const registers = cpu.isa.registers.slice(0, 32).map((register) => register.read(cpu));
    return {
      ...stop,
      x: registers,
      offset: Number(cpu.pc) - entry,
      before,
      count: cpu.instructions - before,
    };
  }

  test("ecall completes and stops the CPU", () => {
    expect(run([addi(10, 0, 7), encode("ecall"), addi(10, 0, 8)])).toMatchObject({
      kind: "system-call",
      offset: 8,
      count: 2,
      x: expect.arrayContaining([7n]),
    });
  });

  test("ebreak traps at its own address and does not count", () => {
    expect(run([addi(10, 0, 7), encode("ebreak")])).toMatchObject({
      fault: { kind: "breakpoint" },
      offset: 4,
      count: 1,
    });
  });

  test("instret and cycle count the instructions before them", () => {
    const loop = [addi(5, 5, -1), encode("bne", { rs1: 5, immB: -4 })];
    const { x, before } = run(
      [
        readCsr(10, INSTRET),
        ...loop,
        readCsr(11, INSTRET),
        readCsr(12, CYCLE),
        encode("csrrci", { rd: 13, csr: INSTRET }),
      ],
      { 5: 1000n },
    );
    expect(x.slice(10, 14).map((value) => Number(value) - before)).toEqual([0, 2001, 2002, 2003]);
  });

  test("ctzw gives 32 for a low word of zero, whatever is above it", () => {
    expect(run([encode("ctzw", { rd: 10, rs1: 11 })], { 11: 1n << 63n }).x[10]).toBe(32n);
  });

  test("time reads the CPU's clock", () => {
    now = 0x1234_5678_9abc_def0n;
    expect(run([readCsr(10, TIME)]).x[10]).toBe(now);
  });

  test.each([
    [readCsr(10, 0x300), "illegal instruction 0x30002573 (CSR 0x300 is not available)"],
    [encode("csrrw", { rs1: 1, csr: TIME }), "illegal instruction 0xc0109073 (the time CSR is read-only)"],
    [0xc000_1073, "illegal instruction 0xc0001073 (unimp, a deliberate trap)"],
    [0x0000, "illegal instruction 0x0000"],
  ])("an illegal instruction (%i) traps after those before it have run", (word, message) => {
    const { x, ...stop } = run([addi(10, 0, 7), word]);
    expect(stop).toMatchObject({ fault: { kind: "illegal-instruction", message }, offset: 4, count: 1 });
    expect(x[10]).toBe(7n);
  });

  test.each(["amoor.w", "amoswap.d", "sc.w"])(
    "%s to read-only memory faults as a write, and leaves rd",
    (mnemonic) => {
      const { fault, x } = run([encode("lr.w", { rs1: 11 }), encode(mnemonic, { rd: 10, rs1: 11 })], {
        10: 5n,
        11: BigInt(READ_ONLY),
      });
      expect(fault).toMatchObject({ access: "write", address: BigInt(READ_ONLY), mapped: true });
      expect(x[10]).toBe(5n);
    },
  );

  test.each([
    ["sc.w", 2],
    ["sc.d", 4],
  ])("%s traps if it is misaligned by %i", (mnemonic, by) => {
    expect(run([encode(mnemonic, { rs1: 11 })], { 11: BigInt(SCRATCH + by) }).fault.kind).toBe("misaligned");
  });

  test.each([
    ["with", encode("fence.i")],
    ["without", addi(0, 0, 0)],
  ])("a store changes the code just ahead, %s fence.i", (_, between) => {
    const code = [encode("sw", { rs1: 31, rs2: 11, immS: 8 }), between, addi(10, 0, 1)];
    const { x, count } = run(code, { 11: BigInt(addi(10, 0, 2)) });
    expect([x[10], count]).toEqual([2n, 3]);
  });

  test("a loop can rewrite a function that it calls", () => {
    const code = [
      encode("sw", { rs1: 31, rs2: 11, immS: 24 }),
      encode("jal", { rd: RA, immJ: 20 }),
      encode("add", { rd: 11, rs1: 11, rs2: 12 }),
      addi(5, 5, -1),
      encode("bne", { rs1: 5, immB: -16 }),
      encode("ebreak"),
      addi(0, 0, 0),
      encode("jalr", { rs1: RA }),
    ];
    // Adding 1 << 20 to the word raises its immediate by one.
    const { x } = run(code, { 5: 20n, 10: 0n, 11: BigInt(addi(10, 10, 1)), 12: 1n << 20n });
    expect(x[10]).toBe((20n * 21n) / 2n);
  });

  test("an instruction whose second half is unmapped faults there, with the pc at its start", () => {
    const page = 0x3000_0000;
    const bytes = new Uint8Array(PAGE_SIZE);
    bytes.set(codeBytes([addi(10, 0, 7), addi(10, 0, 8)]).subarray(0, 6), PAGE_SIZE - 6);
    machine.map({ address: page, bytes, permissions: ALL_ACCESS });
    const { fault, x } = run([encode("jalr", { rs1: 11 })], { 11: BigInt(page + PAGE_SIZE - 6) });
    expect(fault).toMatchObject({ access: "execute", address: BigInt(page + PAGE_SIZE) });
    expect([machine.cpu.pc, x[10]]).toEqual([BigInt(page + PAGE_SIZE - 2), 7n]);
  });
});
