import { inspect } from "node:util";
import { createMachine } from "../../src/api/machine.js";
import { thrownBy } from "../support/errors.js";
import { CODE, DATA, emptyMachine, engines, machineWith } from "./machine-kit.js";

// Encodings from the Intel manual and the RISC-V manual.
const INC_RAX = [0x48, 0xff, 0xc0];
const COUNT_FOREVER = [...INC_RAX, 0xeb, 0xfb];
const LOAD_RAX_FROM_RBX = [0x48, 0x8b, 0x03];
const STORE_RAX_AT_RBX = [0x48, 0x89, 0x03];
const ADDI_A0_1 = [0x13, 0x05, 0x15, 0x00];
const ECALL = [0x73, 0, 0, 0];
const TOP_PAGE = 2n ** 64n - 0x1000n;

describe("memory", () => {
  test("regions follow map, protect and unmap", async () => {
    const { memory } = await emptyMachine("riscv64");
    memory.map(0, 0x4000);
    memory.protect(0x1000, 0x1000n, "");
    memory.unmap(0x2000n, 0x1000);
    memory.map(TOP_PAGE, 0x1000, "rx");
    expect(memory.regions().map(({ start, size, permissions }) => [start, size, permissions])).toEqual([
      [0n, 0x1000n, "rwx"],
      [0x1000n, 0x1000n, ""],
      [0x3000n, 0x1000n, "rwx"],
      [TOP_PAGE, 0x1000n, "rx"],
    ]);
  });

  test("scalars are little-endian, and permissions do not bind the host", async () => {
    const { memory } = await emptyMachine("riscv64");
    memory.map(0, 0x2000, "");
    memory.set(0xffe, "i32", -2);
    expect([...memory.read(0xffe, 5)]).toEqual([0xfe, 0xff, 0xff, 0xff, 0]);
    expect((["i8", "u16", "i32", "u32", "i64"] as const).map((type) => memory.get(0xffe, type))).toEqual([
      -2,
      0xfffe,
      -2,
      0xffff_fffe,
      0xffff_fffen,
    ]);
    memory.set(0, "f64", 1.5);
    memory.set(8, "f32", -2);
    expect([memory.get(0, "ptr"), memory.get(8, "u32")]).toEqual([0x3ff8n << 48n, 0xc000_0000]);
    expect([memory.get(0, "f64"), memory.get(8, "f32")]).toEqual([1.5, -2]);
    memory.write(0xffd, Buffer.from("größe\0rest"));
    expect(memory.readString(0xffd)).toBe("größe");
  });

  test("a page that is mapped again is zeros", async () => {
    const { memory } = await emptyMachine("riscv64");
    memory.map(0x1000, 0x1000);
    memory.write(0x1000, Uint16Array.of(0x1234));
    memory.unmap(0x1000, 0x1000);
    memory.map(0x1000, 0x1000);
    expect(memory.get(0x1000, "u16")).toBe(0);
  });

  test.each(engines)("code and data work anywhere in 64 bits (%s)", async (engine) => {
    const machine = await emptyMachine("x86-64", { engine });
    const { memory, registers } = machine;
    memory.map(0, 2n ** 64n);
    const start = TOP_PAGE + 0x7ffn;
    memory.write(start, [...LOAD_RAX_FROM_RBX, ...INC_RAX, ...STORE_RAX_AT_RBX]);
    for (const address of [0n, 2n ** 32n - 3n, 2n ** 53n + 1n, 2n ** 63n - 1n, 2n ** 64n - 8n]) {
      memory.set(address, "u64", 41);
      registers.set("rbx", address);
      expect(machine.run({ start, until: start + 9n })).toBe("until");
      expect(memory.get(address, "u64")).toBe(42n);
    }
  });

  test("a write that does not fit changes nothing", async () => {
    const { memory } = await emptyMachine("riscv64");
    memory.map(0, 0x1000);
    expect(() => memory.write(0xfff, [1, 2])).toThrow("cannot write unmapped memory at 0x1000");
    expect(memory.get(0xfff, "u8")).toBe(0);
  });

  test("maxMemory limits what is touched", async () => {
    const { memory } = await emptyMachine("riscv64", { maxMemory: 0x2000 });
    memory.map(0, 2 ** 30);
    memory.write(0, new Uint8Array(0x2000));
    expect(thrownBy(() => memory.write(0x2000, [1])).code).toBe("LIMIT_REACHED");
  });
});

describe("registers", () => {
  test("RISC-V's go by number and by ABI name", async () => {
    const { registers } = await emptyMachine("riscv64");
    const pairs = { x10: "a0", X2: "SP", fp: "x8", x31: "t6", f10: "fa0", f31: "ft11", PC: "pc" };
    Object.keys(pairs).forEach((name, n) => registers.set(name, n + 1));
    expect(Object.values(pairs).map(registers.get)).toEqual([1n, 2n, 3n, 4n, 5n, 6n, 7n]);
    registers.set("x0", 1);
    registers.set("a1", -1);
    registers.set("frm", 3);
    registers.set("fflags", 1);
    expect(["zero", "a1", "fcsr"].map(registers.get)).toEqual([0n, 2n ** 64n - 1n, 0x61n]);
  });

  test("parts of x86-64's are written as instructions write them", async () => {
    const { registers } = await emptyMachine("x86-64");
    const after = (part: string, whole: string) => {
      registers.set(whole, 0x1122_3344_5566_7788n);
      registers.set(part, 1);
      return [registers.get(part), registers.get(whole).toString(16)];
    };
    expect(after("al", "rax")).toEqual([1n, "1122334455667701"]);
    expect(after("AH", "rax")).toEqual([1n, "1122334455660188"]);
    expect(after("si", "rsi")).toEqual([1n, "1122334455660001"]);
    expect(after("r9b", "r9")).toEqual([1n, "1122334455667701"]);
    for (const [part, whole] of Object.entries({ eax: "rax", r8d: "r8", sp: "rsp", pc: "rip" }))
      expect(after(part, whole)).toEqual([1n, "1"]);
    registers.set("eflags", 0x41);
    registers.set("xmm15", 2n ** 127n + 1n);
    expect(["rflags", "xmm15", "fcw"].map(registers.get)).toEqual([0x243n, 2n ** 127n + 1n, 0x37fn]);
  });

  test("i386's have 32 bits, and it has no more than eight of a kind", async () => {
    const { registers } = await emptyMachine("i386");
    for (const [name, value] of Object.entries({
      eax: -1,
      ah: 1,
      sp: 0x8765_4321,
      PC: 0xffff_0000,
      flags: 0x41,
    }))
      registers.set(name, value);
    expect(["eax", "esp", "eip", "eflags"].map(registers.get)).toEqual([
      0xffff_01ffn,
      0x8765_4321n,
      0xffff_0000n,
      0x243n,
    ]);
    for (const name of ["rax", "r8d", "sil", "xmm8"])
      expect(() => registers.get(name)).toThrow("i386 has no register");
    expect(() => registers.set("eax", 2 ** 32)).toThrow("eax");
  });
});

describe("running", () => {
  test.each(engines)("until may be the first byte past the mapped code (%s)", async (engine) => {
    for (const [name, code, register] of [
      ["riscv64", ADDI_A0_1, "a0"],
      ["x86-64", INC_RAX, "rax"],
    ] as const) {
      const machine = await emptyMachine(name, { engine });
      machine.memory.map(0x1000, 0x1000);
      machine.memory.write(0x2000 - code.length, code);
      expect(machine.run({ start: 0x2000 - code.length, until: 0x2000 })).toBe("until");
      expect([machine.registers.get(register), machine.instructions]).toEqual([1n, 1]);
    }
  });

  test.each(engines)("limits are exact, and until holds in code that has run (%s)", async (engine) => {
    const { machine, registers } = await machineWith("x86-64", COUNT_FOREVER, { engine });
    expect(machine.run({ maxInstructions: 200_001 })).toBe("maxInstructions");
    machine.step();
    expect([registers.get("rax"), registers.get("pc")]).toEqual([100_001n, BigInt(CODE)]);
    expect(machine.run({ until: CODE + 3 })).toBe("until");
    expect(machine.run({ maxInstructions: 0 })).toBe("maxInstructions");
    expect(machine.run({ maxInstructions: 4 })).toBe("maxInstructions");
    expect(machine.instructions).toBe(200_007);
    expect(machine.run({ timeoutSeconds: 0.01 })).toBe("timeout");
  });

  test("runAsync lets timers stop, abort or dispose of it", async () => {
    const { machine } = await machineWith("x86-64", COUNT_FOREVER);
    setTimeout(() => machine.stop());
    const running = machine.runAsync();
    expect(thrownBy(() => machine.step()).code).toBe("USAGE");
    expect(await running).toBe("stop");
    await expect(machine.runAsync({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
      code: "ABORTED",
    });
    expect(await machine.runAsync({ maxInstructions: 5 })).toBe("maxInstructions");
    setTimeout(() => machine.dispose());
    await expect(machine.runAsync()).rejects.toMatchObject({ code: "DISPOSED" });
  });

  test("a fault says what and where, and the machine goes on", async () => {
    const { memory, registers, go } = await machineWith("x86-64", [...INC_RAX, ...STORE_RAX_AT_RBX]);
    registers.set("rbx", 0x5008);
    expect(thrownBy(go)).toMatchObject({
      code: "GUEST_FAULT",
      message: "cannot write unmapped memory at 0x5008 (pc 0x10003)",
      fault: { kind: "unmapped", pc: 0x10003n, address: 0x5008n, access: "write" },
    });
    memory.map(0x5000, 0x1000, "r");
    expect(thrownBy(go).fault.kind).toBe("protected");
    memory.protect(0x5000, 0x1000, "rw");
    expect([go(), memory.get(0x5008, "u8")]).toEqual(["until", 1]);
    expect(thrownBy(() => go({ start: DATA })).fault).toMatchObject({ kind: "protected", access: "execute" });
  });

  test("a system call and an invalid instruction are faults", async () => {
    const { machine, registers } = await machineWith("riscv64", ECALL);
    registers.set("a7", 93);
    const error = thrownBy(() => machine.run());
    expect(error).toMatchObject({ code: "GUEST_FAULT", fault: { kind: "system-call", pc: 0x10000n } });
    expect(error.message).toContain("system call 93");
    expect(thrownBy(() => machine.run()).fault).toEqual({ kind: "illegal-instruction", pc: 0x10004n });
  });

  test("restore brings registers, code and data back", async () => {
    const { machine, memory, registers, go } = await machineWith("x86-64", [...INC_RAX, ...STORE_RAX_AT_RBX]);
    registers.set("rbx", DATA);
    const snapshot = machine.snapshot();
    memory.write(CODE + 2, [0xc8]); // dec rax
    go();
    expect(memory.get(DATA, "i64")).toBe(-1n);
    machine.restore(snapshot);
    expect(memory.get(DATA, "i64")).toBe(0n);
    go();
    expect(memory.get(DATA, "i64")).toBe(1n);
  });
});

describe("misuse", () => {
  const mistakes = {
    USAGE: [
      (m) => m.memory.map(0x100, 0x1000),
      (m) => m.memory.map(0, 0),
      (m) => m.memory.map(TOP_PAGE, 0x2000),
      (m) => m.memory.map(0, 0x1000, 7),
      (m) => m.memory.read(-1, 1),
      (m) => m.memory.read(1.5, 1),
      (m) => m.memory.read(2 ** 60, 1),
      (m) => m.memory.read("0x10000", 1),
      (m) => m.memory.read(CODE, 2 ** 40),
      (m) => m.memory.write(CODE, "text"),
      (m) => m.memory.write(CODE, [256]),
      (m) => m.memory.get(CODE, "toString"),
      (m) => m.memory.set(CODE, "u8", 256),
      (m) => m.registers.get("a0"),
      (m) => m.registers.get(35),
      (m) => m.registers.set("al", 256),
      (m) => m.registers.set("rax", NaN),
      (m) => m.run(CODE),
      (m) => m.run({ timeout: 1 }),
      (m) => m.run({ maxInstructions: -1 }),
      (m) => m.hook("fetch", () => {}),
      (m) => m.hook("code"),
      (m) => m.hook("code", () => {}, { start: 2, end: 2 }),
      (m) => m.restore({}),
    ],
    BAD_ADDRESS: [
      (m) => m.memory.read(0, 1),
      (m) => m.memory.readString(0),
      (m) => m.memory.set(2n ** 64n - 1n, "u16", 0),
      (m) => m.memory.protect(CODE, 0x3000, "r"),
      (m) => m.memory.unmap(0, 0x1000),
    ],
    REGION_CONFLICT: [(m) => m.memory.map(CODE - 0x1000, 0x2000)],
  };

  test.each(Object.keys(mistakes))("%s", async (code) => {
    const { machine } = await machineWith("x86-64", INC_RAX);
    for (const mistake of mistakes[code])
      expect([`${mistake}`, thrownBy(() => mistake(machine)).code]).toEqual([`${mistake}`, code]);
    machine.step();
    expect(machine.registers.get("rax")).toBe(1n);
  });

  test.each([["arm"], ["riscv64", { engine: "fast" }], ["riscv64", { maxMemory: "1G" }]])(
    "createMachine refuses %j",
    (...values) => expect(createMachine(...values)).rejects.toMatchObject({ code: "USAGE" }),
  );

  test("nothing works once it is disposed of", async () => {
    const { machine, memory, registers } = await machineWith("x86-64", INC_RAX);
    const remove = machine.hook("code", () => machine.dispose());
    const uses = [
      () => machine.run(),
      () => machine.step(),
      () => machine.stop(),
      () => machine.snapshot(),
      () => machine.instructions,
      () => machine.hook("code", () => {}),
      () => memory.read(CODE, 1),
      () => memory.regions(),
      () => registers.set("rax", 1),
    ];
    expect(uses.map((use) => thrownBy(use).code)).toEqual(uses.map(() => "DISPOSED"));
    remove();
  });

  test("logging a machine shows no internals", async () => {
    const machine = await emptyMachine("x86-64");
    expect(Object.keys(machine)).toEqual(["architecture", "memory", "registers"]);
    expect(inspect(machine, { depth: null })).not.toMatch(/cpu|engine|core/i);
  });
});
