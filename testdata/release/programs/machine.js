// A user of `createMachine`, through both entries. The encodings are the manuals'.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as node from "elfhost";
import * as browser from "elfhost/browser";
import { failure, has } from "./kit.js";

const CODE = 0x1000;
const DATA = 0x8000;
const numbered = (prefix, count, first = 0) =>
  Array.from({ length: count }, (_, index) => prefix + (first + index));
const words = (line) => line.split(" ");

const riscv = {
  increment: 0x00150513, // addi a0, a0, 1
  load: 0x0005b503, // ld a0, 0(a1)
  store: 0x00a5b023, // sd a0, 0(a1)
  ecall: 0x00000073,
  ebreak: 0x00100073,
  spin: 0x0000006f, // j .
  illegal: 0xffffffff,
};

async function machineWith(instructions, options) {
  const machine = await node.createMachine("riscv64", options);
  machine.memory.map(CODE, 0x1000, "rx");
  machine.memory.write(CODE, Uint32Array.from(instructions));
  machine.registers.set("pc", CODE);
  machine.registers.set("a1", DATA);
  return machine;
}

for (const [entry, { createMachine }] of Object.entries({ node, browser })) {
  test(`an x86-64 machine of the ${entry} entry adds`, async () => {
    const machine = await createMachine("x86-64");
    machine.memory.map(CODE, 0x1000);
    machine.memory.write(CODE, [0x48, 0x8d, 0x04, 0x37]); // lea rax, [rdi + rsi]
    machine.registers.set("RDI", 43n);
    machine.registers.set("rsi", -1);
    assert.equal(machine.run({ start: CODE, until: 0x1004n }), "until");
    assert.equal(machine.registers.get("rax"), 42n);
    assert.equal(machine.registers.get("esi"), 0xffffffffn);
    has(machine, { architecture: "x86-64", instructions: 1 });
    machine.dispose();
  });
}

const x86Extended = numbered("r", 8, 8);
const registerNames = {
  riscv64: {
    listed: [
      ...words("pc zero ra sp gp tp fcsr"),
      ...numbered("t", 7),
      ...numbered("s", 12),
      ...numbered("a", 8),
      ...numbered("ft", 12),
      ...numbered("fs", 12),
      ...numbered("fa", 8),
    ],
    others: [...numbered("x", 32), ...numbered("f", 32), ...words("fp fflags frm")],
  },
  "x86-64": {
    listed: [
      ...words("rax rcx rdx rbx rsp rbp rsi rdi rip rflags fs_base gs_base mxcsr fctrl fstat ftag"),
      ...x86Extended,
      ...numbered("xmm", 16),
      ...numbered("st", 8),
    ],
    others: [
      ...words(
        "pc sp eflags eax ecx edx ebx esp ebp esi edi ax cx dx bx bp si di al cl dl bl ah ch dh bh spl bpl sil dil",
      ),
      ...x86Extended.flatMap((name) => [`${name}d`, `${name}w`, `${name}b`]),
    ],
  },
};

for (const [architecture, { listed, others }] of Object.entries(registerNames)) {
  test(`the registers of ${architecture} keep their names`, async () => {
    const { registers } = await node.createMachine(architecture);
    assert.deepEqual(
      listed.filter((name) => !registers.names.includes(name)),
      [],
    );
    for (const name of [...listed, ...others]) assert.equal(typeof registers.get(name), "bigint");
    registers.set("sp", 2n ** 40n);
    assert.equal(registers.get(architecture === "riscv64" ? "x2" : "rsp"), 2n ** 40n);
  });
}

test("memory is mapped, protected, listed, read and written", async () => {
  const { memory } = await node.createMachine("riscv64");
  memory.map(0x1000n, 0x3000n);
  memory.protect(0x2000, 0x1000, "");
  memory.unmap(0x3000, 0x1000);
  const regions = memory.regions();
  assert.equal(regions.length, 2);
  has(regions[0], { start: 0x1000n, size: 0x1000n, permissions: "rwx" });
  has(regions[1], { start: 0x2000n, size: 0x1000n, permissions: "" });
  assert.equal(typeof regions[0].name, "string");

  memory.write(0x2000, [0xc3, 0xbc, 0]);
  assert.deepEqual(memory.read(0x2000, 2n), Uint8Array.of(0xc3, 0xbc));
  assert.equal(memory.readString(0x2000), "ü");
  const values = {
    i8: -1,
    i16: -2,
    i32: -3,
    i64: -4n,
    u8: 255,
    u16: 65535,
    u32: 2 ** 32 - 1,
    u64: 2n ** 64n - 1n,
    f32: 1.5,
    f64: 0.1,
    ptr: 2n ** 63n,
  };
  for (const [type, value] of Object.entries(values)) {
    memory.set(0x1000, type, value);
    assert.equal(memory.get(0x1000, type), value);
  }
  memory.set(0x1000, "u16", 0x0102);
  assert.deepEqual(memory.read(0x1000, 2), Uint8Array.of(2, 1));

  has(await failure(() => memory.read(0x3000, 1)), { code: "BAD_ADDRESS" });
  has(await failure(() => memory.map(0x1000, 0x1000)), { code: "REGION_CONFLICT" });
  has(await failure(() => memory.map(0x5001, 0x1000)), { code: "USAGE" });
});

for (const engine of ["auto", "interpreter", "jit"]) {
  test(`a run says why it ended, with the engine ${engine}`, async () => {
    const machine = await machineWith([riscv.increment, riscv.increment, riscv.spin], { engine });
    machine.step();
    assert.equal(machine.registers.get("pc"), 0x1004n);
    assert.equal(machine.run({ maxInstructions: 10 }), "maxInstructions");
    assert.deepEqual([machine.instructions, machine.registers.get("a0")], [11, 2n]);
    assert.equal(machine.run({ timeoutSeconds: 0.01 }), "timeout");
    assert.equal(await machine.runAsync({ start: CODE, until: CODE + 8 }), "until");
    setTimeout(() => machine.stop());
    assert.equal(await machine.runAsync(), "stop");
    const signal = AbortSignal.abort("reason");
    has(await failure(() => machine.runAsync({ signal })), { code: "ABORTED", cause: "reason" });
    machine.dispose();
  });
}

test("maxMemory limits what a machine touches", async () => {
  const { memory } = await node.createMachine("riscv64", { maxMemory: 2 ** 20 });
  memory.map(0, 2 ** 22);
  has(await failure(() => memory.write(0, new Uint8Array(2 ** 22).fill(1))), { code: "LIMIT_REACHED" });
});

test("each hook has its event and its answer", async () => {
  const machine = await machineWith([riscv.store, riscv.load, riscv.illegal, riscv.ecall]);
  const { memory, registers } = machine;
  const events = {};
  const record = (kind, answer = () => {}, range) =>
    machine.hook(
      kind,
      (event) => {
        (events[kind] ??= []).push({ ...event });
        return answer();
      },
      range,
    );
  record("code", undefined, { start: CODE + 4, end: 0x1008n });
  for (const kind of ["block", "read", "write"]) record(kind);
  record("unmapped", () => (memory.map(DATA, 0x1000), true));
  record("invalid", () => (registers.set("pc", CODE + 12), true));
  record("syscall", () => 77n);
  machine.hook("code", () => assert.fail("a removed hook was called"))();
  registers.set("a0", 5);
  registers.set("a7", 64);

  assert.equal(machine.run({ until: CODE + 16 }), "until");
  assert.equal(events.code.length, 1);
  has(events.code[0], { address: 0x1004n, size: 4 });
  has(events.block[0], { address: 0x1000n });
  assert.equal(typeof events.block[0].size, "number");
  has(events.unmapped[0], { access: "write", address: 0x8000n, size: 8, isMapped: false });
  has(events.write[0], { access: "write", address: 0x8000n, size: 8, value: 5n });
  has(events.read[0], { access: "read", address: 0x8000n, size: 8 });
  has(events.invalid[0], { address: 0x1008n });
  assert.equal(typeof events.invalid[0].reason, "string");
  has(events.syscall[0], { number: 64, args: [5n, 0x8000n, 0n, 0n, 0n, 0n] });
  assert.equal(registers.get("a0"), 77n);
});

test("a fault has its kind and its place", async () => {
  const machine = await machineWith([riscv.load, riscv.store, riscv.illegal, riscv.ebreak, riscv.ecall]);
  const faultAt = async (start, guest = machine) => {
    const error = await failure(() => guest.run({ start }));
    assert.equal(error.code, "GUEST_FAULT");
    return error.fault;
  };
  has(await faultAt(CODE), { kind: "unmapped", pc: 0x1000n, address: 0x8000n, access: "read" });
  machine.memory.map(DATA, 0x1000, "r");
  has(await faultAt(CODE), { kind: "protected", pc: 0x1004n, address: 0x8000n, access: "write" });
  has(await faultAt(DATA), { kind: "protected", pc: 0x8000n, access: "execute" });
  has(await faultAt(CODE + 8), { kind: "illegal-instruction", pc: 0x1008n });
  has(await faultAt(CODE + 12), { kind: "breakpoint", pc: 0x100cn });
  has(await faultAt(CODE + 16), { kind: "system-call" });
  machine.memory.set(CODE, "u32", 0x00a5a02f); // amoadd.w zero, a0, (a1)
  machine.memory.protect(DATA, 0x1000, "rw");
  machine.registers.set("a1", DATA + 1);
  has(await faultAt(CODE), { kind: "misaligned", pc: 0x1000n });

  const x86 = await node.createMachine("x86-64");
  x86.memory.map(CODE, 0x1000);
  x86.memory.write(CODE, [0xf7, 0xf1, 0xf4, 0x0f, 0x5e, 0xc0]); // div ecx; hlt; divps xmm0, xmm0
  x86.registers.set("mxcsr", 0);
  has(await faultAt(CODE, x86), { kind: "divide-error", pc: 0x1000n });
  has(await faultAt(CODE + 2, x86), { kind: "protection", pc: 0x1002n });
  has(await faultAt(CODE + 3, x86), { kind: "floating-point", pc: 0x1003n });
});

test("a snapshot is restored until it or its machine is disposed of", async () => {
  const machine = await machineWith([riscv.increment]);
  const snapshot = machine.snapshot();
  machine.step();
  machine.memory.set(CODE, "u32", 0);
  machine.restore(snapshot);
  assert.deepEqual([machine.registers.get("a0"), machine.memory.get(CODE, "u32")], [0n, riscv.increment]);
  snapshot.dispose();
  has(await failure(() => machine.restore(snapshot)), { code: "DISPOSED" });
  machine[Symbol.dispose]();
  has(await failure(() => machine.step()), { code: "DISPOSED" });
});
