import { enterWithWords } from "../../cpu/call-layout.js";
import { Cpu } from "../../cpu/cpu.js";
import { Tally } from "../../cpu/tally.js";
import { AddressSpace } from "../../memory/address-space.js";
import { CpuGuest, GuestCore } from "../../src/api/guest/core.js";
import { architectures } from "../../src/arch/index.js";
import { thrownBy } from "../support/errors.js";
import { describeWith, riscv64, x86_64 } from "../support/toolchain.js";
import { assemble, CODE, DATA, engines, listen, machineWith } from "./machine-kit.js";

const at = (start: number, size = 1) => ({ start, end: start + size });

describeWith([...riscv64.tools, ...x86_64.tools], "hooks", () => {
  const THREE_ADDS = "addi a0, a0, 1; addi a0, a0, 2; addi a0, a0, 4";
  const ADD_TO_MEMORY = "mov ebx, 0x20000; mov eax, 1; add [rbx], eax; setc cl; setz ch";

  describe.each(engines)("under %s", (engine) => {
    const riscv = (code) => machineWith("riscv64", code, { engine });
    const x86 = (code) => machineWith("x86-64", code, { engine });

    test("a code hook changes registers, the pc and the instruction itself", async () => {
      const { machine, memory, registers, go } = await riscv(THREE_ADDS);
      go();
      machine.hook("code", () => registers.set("a0", 100), at(CODE));
      machine.hook("code", () => registers.set("pc", CODE + 8), at(CODE + 4));
      machine.hook("code", () => memory.set(CODE + 8, "u32", 0x01050513), at(CODE + 8)); // addi a0, a0, 16
      go({ start: CODE });
      expect([registers.get("a0"), machine.instructions]).toEqual([117n, 5]);
    });

    test("a stop or an error comes before the instruction, which is not told twice", async () => {
      const { machine, registers, go } = await riscv(THREE_ADDS);
      const events = listen(machine, ["code"]);
      const error = new RangeError("mine");
      machine.hook("code", () => machine.stop(), at(CODE + 4));
      machine.hook(
        "code",
        () => {
          throw error;
        },
        at(CODE + 8),
      );
      expect([go(), registers.get("a0"), machine.instructions]).toEqual(["stop", 1n, 1]);
      expect(thrownBy(go)).toBe(error);
      expect([registers.get("a0"), registers.get("pc")]).toEqual([3n, 0x10008n]);
      expect([go(), registers.get("a0")]).toEqual(["until", 7n]);
      expect(events).toEqual(["code 10000 4", "code 10004 4", "code 10008 4"]);
    });

    test("a hook adds and removes hooks", async () => {
      const { machine, go } = await riscv(THREE_ADDS);
      let events;
      const removeFirst = machine.hook("code", () => {
        removeFirst();
        removeSecond();
        events = listen(machine, ["code"], at(CODE + 8));
      });
      const second = jest.fn();
      const removeSecond = machine.hook("code", second);
      go();
      expect([events, second.mock.calls]).toEqual([["code 10008 4"], []]);
    });

    test("falling into a range does not begin a block, and jumping does", async () => {
      const { machine, go } = await riscv(
        "li a0, 3; nop; nop; nop; nop; nop; 1: addi a0, a0, -1; bnez a0, 1b; nop",
      );
      const events = listen(machine, ["block"], at(CODE + 24, 100));
      go();
      expect(events).toEqual(["block 10018 8", "block 10018 8", "block 10020 4"]);
    });

    test("a read hook supplies the value, and the flags follow it", async () => {
      const { machine, memory, registers, go } = await x86(ADD_TO_MEMORY);
      const events = listen(machine, ["read", "write"], at(DATA + 3));
      machine.hook("read", ({ address }) => memory.set(address, "i32", -1));
      go();
      expect(events).toEqual(["read 20000 4", "write 20000 4 = 0"]);
      expect([registers.get("cx"), memory.get(DATA, "u32")]).toEqual([0x101n, 0]);
    });

    test("a write hook that throws has prevented the write", async () => {
      const { machine, memory, registers, go } = await x86(ADD_TO_MEMORY);
      const events = listen(machine, ["read", "write"]);
      machine.hook("write", () => {
        throw "no";
      });
      expect(thrownBy(go)).toBe("no");
      expect([memory.get(DATA, "u32"), registers.get("pc"), machine.instructions]).toEqual([0, 0x1000an, 2]);
      go();
      expect([memory.get(DATA, "u32"), events.length]).toEqual([1, 2]);
    });

    test("a memory hook moves an access, or skips its instruction", async () => {
      const { machine, memory, registers, go } = await riscv(
        "li a1, 0x20000; lb a0, 0(a1); sb a0, 0(a1); nop",
      );
      memory.write(DATA, [1, 2, 3]);
      machine.hook("read", () => registers.set("a1", registers.get("a1") + 1n));
      machine.hook("write", () => {
        registers.set("pc", registers.get("pc") + 4n);
        memory.write(DATA + 1, [9]);
      });
      go();
      expect([registers.get("a0"), ...memory.read(DATA, 3)]).toEqual([2n, 1, 9, 3]);
    });

    test("an instruction that faults and is retried tells of each access once", async () => {
      const { machine, memory, go } = await x86("mov esi, 0x20000; mov edi, 0x30ffe; movsd");
      memory.set(DATA, "u32", 0xabcd);
      const events = listen(machine, ["code"], at(CODE + 10));
      const accesses = listen(machine, ["read", "unmapped", "write"]);
      machine.hook("unmapped", ({ address }) => {
        memory.map(address & ~0xfffn, 0x1000);
        return true;
      });
      go();
      expect(events).toEqual(["code 1000a 1"]);
      expect(accesses).toEqual([
        "read 20000 4",
        "unmapped 30ffe 4",
        "unmapped 31000 2",
        "write 30ffe 4 = abcd",
      ]);
    });

    test("REP is one instruction, with an event for each element that it reaches", async () => {
      const { machine, memory, registers, go } = await x86(
        "mov esi, 0x20001; mov edi, 0x20000; mov ecx, 9; repe cmpsb",
      );
      memory.write(DATA, [7, 7, 7, 8]);
      const events = listen(machine, ["read"]);
      go();
      expect(events).toEqual([1, 0, 2, 1, 3, 2].map((n) => `read 2000${n} 1`));
      expect([registers.get("rcx"), machine.instructions]).toEqual([6n, 4]);
    });

    test("wide writes have their whole value", async () => {
      const { machine, go } = await x86(
        "pcmpeqd xmm0, xmm0; movups [0x20ff8], xmm0; fld1; fstp tbyte ptr [0x20000]",
      );
      const events = listen(machine, ["write"]);
      go();
      expect(events).toEqual([`write 20ff8 16 = ${"f".repeat(32)}`, "write 20000 10 = 3fff8000000000000000"]);
    });

    test("hooked code may rewrite itself", async () => {
      const { machine, registers, go } = await x86(
        "mov ecx, 3; 1: inc byte ptr [rip + 2f + 1]; 2: add al, 0; loop 1b",
      );
      const events = listen(machine, ["code", "write"]);
      go();
      expect([registers.get("al"), machine.instructions, events.length]).toEqual([6n, 10, 13]);
    });
  });

  test("an unmapped hook supplies code, and one that mends nothing leaves the fault", async () => {
    const { machine, memory, registers } = await machineWith("riscv64", THREE_ADDS);
    const hook = jest.fn(() => true);
    const remove = machine.hook("unmapped", hook);
    expect(thrownBy(() => machine.run({ start: DATA })).code).toBe("GUEST_FAULT");
    expect(hook).toHaveBeenCalledWith({ access: "execute", address: 0x20000n, size: 1, isMapped: true });
    remove();
    machine.hook("unmapped", ({ address }) => {
      memory.map(address, 0x1000);
      memory.write(address, memory.read(CODE, 12));
      return true;
    });
    const events = listen(machine, ["block", "code"]);
    machine.run({ start: 0x5000, until: 0x5004 });
    expect([registers.get("a0"), events]).toEqual([1n, ["block 5000 4", "code 5000 4"]]);
  });

  test("an invalid hook stands in for an instruction", async () => {
    const { machine, registers, go } = await machineWith("x86-64", "ud2; div rcx");
    machine.hook("invalid", ({ address }) => (registers.set("pc", address + 2n), true), at(CODE));
    const heard = jest.fn();
    machine.hook("invalid", heard);
    expect(thrownBy(go).fault).toEqual({ kind: "divide-error", pc: 0x10002n });
    expect(heard.mock.calls).toEqual([[{ address: 0x10002n, reason: expect.stringMatching(/divi/) }]]);
  });

  test.each([
    ["syscall", () => [].push(1), /must return a bigint or nothing, not 1/],
    ["syscall", async () => {}, /hooks are synchronous/],
    ["code", async () => {}, /hooks are synchronous/],
  ])("what a %s hook returns by mistake is refused", async (kind, hook, message) => {
    const { machine, go } = await machineWith("x86-64", [0x0f, 0x05]);
    machine.hook(kind, hook);
    expect(thrownBy(go)).toMatchObject({ code: "USAGE", message: expect.stringMatching(message) });
  });

  test.each([
    ["code", CODE],
    ["read", DATA],
  ])("each of many %s hooks hears of just its range, in the order of adding", async (kind, base) => {
    const LODSB = 0xac;
    const { machine, registers, go } = await machineWith("x86-64", Array(600).fill(LODSB));
    registers.set("rsi", DATA);
    const heard = [];
    const ranges = Array.from({ length: 90 }, (_, n) =>
      at(base + ((n * 37) % 500), n % 30 === 20 ? 70 : 1 + (n % 4)),
    );
    const removers = ranges.map((range, n) =>
      machine.hook(kind, ({ address }) => heard.push(`${address} ${n}`), range),
    );
    const isKept = (n) => n % 7 !== 0;
    for (const [n, remove] of [...removers.entries(), ...removers.entries()]) if (!isKept(n)) remove();
    go();
    const expected = [];
    for (let address = base; address < base + 600; address++)
      for (const [n, { start, end }] of ranges.entries())
        if (isKept(n) && start <= address && address < end) expected.push(`${address} ${n}`);
    expect(heard).toEqual(expected);
  });

  test.each([
    ["riscv64", "li a7, 64; li a0, 1; li a3, 4; ecall; ecall", "a0"],
    ["x86-64", "mov eax, 64; mov edi, 1; mov r10d, 4; syscall; syscall", "rax"],
    ["i386", "mov eax, 64; mov ebx, 1; mov esi, 4; int 0x80; int 0x80", "eax"],
  ])("a syscall hook answers on %s", async (name, code, result) => {
    const { machine, registers, go } = await machineWith(name, code);
    const hook = jest.fn().mockReturnValueOnce(-9n);
    machine.hook("syscall", hook);
    const answer = BigInt.asUintN(name === "i386" ? 32 : 64, -9n);
    expect([go(), registers.get(result), hook.mock.calls.length]).toEqual(["until", answer, 2]);
    expect(hook).toHaveBeenNthCalledWith(1, { number: 64, args: [1n, 0n, 0n, 4n, 0n, 0n] });
  });

  test("a hook that only ever moves the pc runs out of time", async () => {
    const { machine, registers } = await machineWith("riscv64", THREE_ADDS);
    machine.hook("code", ({ address }) => registers.set("pc", address ^ 4n));
    expect([machine.run({ timeoutSeconds: 0.02 }), machine.instructions]).toEqual(["timeout", 0]);
  });

  async function guestWith(code: string) {
    const architecture = await architectures.named("riscv64");
    const tally = new Tally();
    const cpu = new Cpu(architecture.isa, new AddressSpace(), { tally });
    const core = new GuestCore(cpu, architecture, { isPrivate: () => cpu.pc === 0n });
    const guest = new CpuGuest(core);
    guest.memory.map(CODE, 0x20000);
    guest.memory.write(CODE, assemble("riscv64", code));
    function call(target: number, ...values) {
      const interrupted = cpu.save();
      enterWithWords(cpu, target, values, 0);
      while (core.runner.run(cpu, 1e9).kind !== "fault");
      expect(cpu.pc).toBe(0n);
      const result = guest.registers.get("a0");
      cpu.restore(interrupted);
      return result;
    }
    return { guest, tally, call };
  }

  test("code and data outside the ranges stay translated", async () => {
    const { guest, tally, call } = await guestWith(
      "sd a0, 0(a1); 1: ld t0, 0(a2); add t0, t0, a0; sd t0, 0(a2); addi a0, a0, -1; bnez a0, 1b; ld a0, 0(a2); ret",
    );
    const events = [
      listen(guest, ["code"], at(CODE + 24)),
      listen(guest, ["block"], at(CODE)),
      listen(guest, ["read", "write", "unmapped"], { start: 0, end: CODE }),
      listen(guest, ["read", "write"], at(DATA, 8)),
    ];
    expect(call(CODE, 1_000_000, DATA, DATA + 0x1000)).toBe(500_000_500_000n);
    expect(events.flat()).toEqual(["code 10018 4", "block 10000 24", "write 20000 8 = f4240"]);
    expect(tally.interpreted).toBeLessThan(tally.instructions / 20);
  });

  test("a hook calls a guest function, whose own hooks are called", async () => {
    const { guest, call } = await guestWith("amoadd.d a0, a0, (a1); ret; ld a0, 8(a0); ret");
    guest.memory.set(DATA + 8, "u64", 40);
    const events = listen(guest, ["read", "write"]);
    guest.hook("read", () => guest.memory.set(DATA, "u64", call(CODE + 8, DATA)), at(DATA));
    expect(call(CODE, 2, DATA)).toBe(40n);
    expect(events).toEqual(["read 20000 8", "read 20008 8", "write 20000 8 = 2a"]);
  });
});
