// RV32 and machine mode on a bare machine. Causes, CSR fields and encodings are the RISC-V specifications'.
import { createMachine } from "../../src/api/machine.js";
import { thrownBy } from "../support/errors.js";
import { CODE, DATA, emptyMachine, listen, machineWith, words } from "./machine-kit.js";

const [NOP, ECALL, WFI, MRET, ILLEGAL] = [0x13, 0x73, 0x10500073, 0x30200073, 0xffffffff];
const LW = 0x0005a503; // lw a0, 0(a1)
const HANDLER = CODE + 0x100;
const MIE = 8;

describe("riscv32", () => {
  test("has 32-bit registers and addresses, with hooks and snapshots", async () => {
    // addi a0, a0, 2; sw a0, -4(zero); ecall
    const { machine, memory, registers, go } = await machineWith(
      "riscv32",
      words(0x00250513, 0xfea02e23, ECALL),
    );
    memory.map(0xffff_f000, 0x1000);
    registers.set("a0", -1);
    const [snapshot, events] = [machine.snapshot(), listen(machine, ["write"])];
    machine.hook("syscall", () => -38n);
    expect([go(), events, registers.get("a0")]).toEqual(["until", ["write fffffffc 4 = 1"], 2n ** 32n - 38n]);
    machine.restore(snapshot);
    expect([registers.get("a0"), memory.get(0xffff_fffc, "ptr")]).toEqual([0xffff_ffffn, 0n]);
  });

  test("refuses what does not fit 32 bits", async () => {
    const machine = await emptyMachine("riscv32");
    const { memory, registers } = machine;
    const end = 2 ** 32;
    const actions = [
      () => memory.map(end, 0x1000),
      () => memory.map(end - 0x1000, 0x2000),
      () => memory.read(end, 1),
      () => registers.set("a0", end),
      () => registers.set("pc", end),
      () => machine.run({ start: end }),
      () => machine.run({ until: end }),
      () => machine.hook("code", () => {}, { start: end, end: end + 4 }),
    ];
    expect(actions.map((action) => thrownBy(action).code)).toEqual(actions.map(() => "USAGE"));
    memory.map(end - 0x1000, 0x1000);
    expect(thrownBy(() => memory.read(end - 1, 2)).code).toBe("BAD_ADDRESS");
  });
});

test.each([
  ["x86-64", { privileged: true }],
  ["riscv32", { privileged: 1 }],
  ["riscv32", { ram: [] }],
  ["riscv32", { firmware: "app.elf" }],
])("createMachine refuses %s with %j", (name, options) =>
  expect(createMachine(name, options)).rejects.toMatchObject({
    code: "USAGE",
    setting: Object.keys(options)[0],
  }),
);

describe.each([32, 64])("RV%d", (xlen) => {
  const interrupt = (code) => (1n << BigInt(xlen - 1)) | BigInt(code);

  async function privileged(code: number[], handler?: number[]) {
    const made = await machineWith(`riscv${xlen}`, words(...code), { privileged: true });
    const { machine, memory, registers } = made;
    if (handler) memory.write(HANDLER, words(...handler));
    if (handler) registers.set("mtvec", HANDLER);
    const csrs = () => ["mcause", "mepc", "mtval"].map((name) => registers.get(name));
    const addDevice = (more?) => machine.addDevice({ address: 0x8000, size: 4, read: () => 0, ...more });
    return { ...made, csrs, addDevice };
  }

  test("a plain machine hints at the option", async () => {
    const hintsOf = async (word) => thrownBy((await machineWith(`riscv${xlen}`, words(word))).go).details;
    for (const word of [WFI, 0x30002573 /* csrr a0, mstatus */])
      expect(await hintsOf(word)).toEqual([["hint", expect.stringContaining("`privileged: true`")]]);
    expect(await hintsOf(ILLEGAL)).toEqual([]);
  });

  test.each([
    [LW, 5n, 0x9000n],
    [ECALL, 11n, 0n],
    [0x00100073, 3n, 0n],
  ])("%d traps to mtvec, after hooks have listened", async (word, cause, value) => {
    const { machine, registers, csrs } = await privileged([NOP, word], [NOP]);
    let heard = 0;
    for (const kind of ["unmapped", "invalid", "syscall"]) machine.hook(kind, () => void heard++);
    registers.set("a1", 0x9000);
    expect([machine.run({ until: HANDLER }), heard, csrs()]).toEqual([
      "until",
      1,
      [cause, BigInt(CODE + 4), value],
    ]);
  });

  test("a hook that answers keeps the trap from the handler", async () => {
    const { machine, registers, go, csrs } = await privileged([ECALL], [ILLEGAL]);
    machine.hook("syscall", () => 5n);
    expect([go(), registers.get("a0"), csrs()]).toEqual(["until", 5n, [0n, 0n, 0n]]);
  });

  test("with no handler, a fault throws and can be mended", async () => {
    const { memory, registers, go } = await privileged([LW, ECALL]);
    registers.set("a1", 0x9000);
    expect(thrownBy(go).fault).toEqual({
      kind: "unmapped",
      pc: BigInt(CODE),
      address: 0x9000n,
      access: "read",
    });
    memory.map(0x9000, 0x1000);
    expect(thrownBy(go).fault).toEqual({ kind: "system-call", pc: BigInt(CODE + 4) });
  });

  test("a handler that traps at once throws the first fault", async () => {
    const { go } = await privileged([LW], [ILLEGAL]);
    const { fault, details } = thrownBy(go);
    expect(fault).toMatchObject({ kind: "unmapped", pc: BigInt(CODE) });
    expect(Object.fromEntries(details)).toMatchObject({
      csrs: "mcause=0x5 mepc=0x10000 mtval=0x0",
      next: "illegal instruction at 0x10100",
    });
  });

  test.each([
    [undefined, 11],
    ["timer", 7],
    ["software", 3],
  ])("a device on %s ends a wait, and has cause %d", async (line, code) => {
    const { machine, registers, go, csrs, addDevice } = await privileged([WFI, NOP], [MRET]);
    const device = addDevice({ interrupt: line });
    registers.set("mie", 1 << code);
    registers.set("mstatus", MIE);
    expect([go(), go(), machine.instructions]).toEqual(["wait", "wait", 1]);
    machine.hook("code", device.lower, { start: HANDLER, end: HANDLER + 4 });
    device.raise();
    expect([go(), csrs()]).toEqual(["until", [interrupt(code), BigInt(CODE + 4), 0n]]);
  });

  test("an interrupt from a callback or a hook comes right after that instruction", async () => {
    for (const from of ["callback", "code", "read"]) {
      const { machine, registers, csrs, addDevice } = await privileged([LW, NOP, NOP], [NOP]);
      const device = addDevice({ read: () => (from === "callback" && device.raise(), 0) });
      if (from !== "callback") machine.hook(from, device.raise);
      for (const [name, value] of Object.entries({ a1: 0x8000, mie: 1 << 11, mstatus: MIE }))
        registers.set(name, value);
      machine.run({ until: HANDLER });
      expect(csrs()).toEqual([interrupt(11), BigInt(CODE + 4), 0n]);
    }
  });

  test("devices share a line, whose level a snapshot keeps", async () => {
    const { machine, registers, addDevice } = await privileged([NOP]);
    const [first, second] = [addDevice(), addDevice({ address: 0x8004 })];
    const after = (action) => (action(), registers.get("mip"));
    const levels = [first.raise, second.raise, first.lower].map(after);
    const snapshot = machine.snapshot();
    const restore = () => machine.restore(snapshot);
    levels.push(...[second.lower, restore, first.lower, second.remove, restore].map(after));
    expect(levels).toEqual([0x800n, 0x800n, 0x800n, 0n, 0x800n, 0x800n, 0n, 0n]);
  });

  test("runAsync sleeps until an interrupt, a stop, an abort or its timeout", async () => {
    const { machine, registers, end, addDevice } = await privileged([WFI, NOP]);
    const device = addDevice();
    registers.set("mie", 1 << 11);
    const later = (action) => (setTimeout(action, 2), machine.runAsync({ until: end }));
    expect(await machine.runAsync({ timeoutSeconds: 0.01 })).toBe("timeout");
    await expect(machine.runAsync({ signal: AbortSignal.timeout(2) })).rejects.toMatchObject({
      code: "ABORTED",
    });
    expect([await later(() => machine.stop()), await later(device.raise)]).toEqual(["stop", "until"]);
    device.lower();
    registers.set("pc", CODE);
    await expect(later(() => machine.dispose())).rejects.toMatchObject({ code: "DISPOSED" });
  });

  test("a snapshot keeps the counters and the PMP", async () => {
    const { machine, registers, go, csrs } = await privileged([NOP, LW, NOP], [NOP]);
    registers.set("a1", DATA);
    machine.step();
    const open = machine.snapshot();
    // A locked entry with no rights, over four bytes.
    registers.set("pmpaddr0", DATA / 4);
    registers.set("pmpcfg0", 0x90);
    const locked = machine.snapshot();
    for (let round = 0; round < 2; round++) {
      machine.restore(open);
      expect([go(), registers.get("minstret"), registers.get("mcycle")]).toEqual(["until", 3n, 3n]);
      machine.restore(locked);
      machine.run({ until: HANDLER });
      expect(csrs()).toEqual([5n, BigInt(CODE + 4), BigInt(DATA)]);
    }
  });
});
