// Devices in JavaScript, on guests in user mode. Encodings and values are those of the instruction set manuals.
import { openLibrary, run } from "../../src/index.js";
import { thrownBy } from "../support/errors.js";
import { describeWith } from "../support/needs.js";
import { CODE, DATA, emptyMachine, engines, line, listen, machineWith, words } from "./machine-kit.js";
import { hello } from "./run-kit.js";

const DEVICE = 0x4000_0000;
const [LW, SW] = [0x0005a503, 0x00a5a023]; // lw a0, 0(a1); sw a0, 0(a1)

/** Each read gives the next number. */
function counter(guest, address = DEVICE) {
  const accesses = [];
  let count = 0;
  guest.addDevice({
    address,
    size: 0x10,
    read: (offset, size) => (accesses.push(line("read", offset, size)), ++count),
    write: (offset, size, value) => accesses.push(line("write", offset, size, value)),
  });
  return accesses;
}

async function riscvWith(device, ...code) {
  const made = await machineWith("riscv32", words(...code));
  made.registers.set("a1", DEVICE);
  return { ...made, device: made.machine.addDevice({ address: DEVICE, size: 4, ...device }) };
}

const riscv = {
  // lb a0, 1(a1); sh a0, 2(a1); amoadd.w a2, a0, (a1)
  code: words(0x00158503, 0x00a59123, 0x00a5a62f),
  registers: { a1: DEVICE },
  accesses: ["read 1 1", "write 2 2 = 1", "read 0 4", "write 0 4 = 3"],
};
const x86 = (prefix) => ({
  // add dword [rsi], 5; rep movsb; movups xmm0, [rbx]
  code: [0x83, 0x06, 0x05, 0xf3, 0xa4, 0x0f, 0x10, 0x03],
  registers: { [`${prefix}si`]: DEVICE, cx: 2, [`${prefix}di`]: DEVICE + 8, [`${prefix}bx`]: DEVICE },
  // prettier-ignore
  accesses: [
    "read 0 4", "write 0 4 = 6", "read 0 1", "write 8 1 = 2", "read 1 1", "write 9 1 = 3", "read 0 8", "read 8 8",
  ],
});
const programs = { riscv32: riscv, riscv64: riscv, "x86-64": x86("r"), i386: x86("e") };

describe.each(engines)("under the %s engine", (engine) => {
  test.each(Object.keys(programs))(
    "each access of %s reaches the device once, whatever the hooks",
    async (name) => {
      const { code, registers, accesses } = programs[name];
      for (const kinds of [[], ["write"], ["code", "block", "read", "write"]]) {
        const { machine, go } = await machineWith(name, code, { engine });
        for (const [register, value] of Object.entries(registers)) machine.registers.set(register, value);
        const [seen, events] = [counter(machine), listen(machine, kinds)];
        expect([go(), seen, machine.instructions]).toEqual(["until", accesses, 3]);
        expect(events.filter((it) => it.startsWith("code"))).toHaveLength(kinds.includes("code") ? 3 : 0);
      }
    },
  );

  test("a callback in a hot loop sees exact registers, and may stop the machine", async () => {
    // loop: addi a0, a0, 1; sw a0, 0(a1); j loop
    const { machine, registers, go } = await machineWith("riscv32", words(0x00150513, SW, 0xff9ff06f), {
      engine,
    });
    const wrong = [];
    registers.set("a1", DEVICE);
    machine.addDevice({
      address: DEVICE,
      size: 4,
      write(_offset, _size, value) {
        const state = [registers.get("pc"), registers.get("a0"), machine.instructions];
        if (`${state}` !== `${[CODE + 4, value, 3n * value - 2n]}`) wrong.push(state);
        if (value === 3000n) machine.stop();
      },
    });
    expect([go(), wrong, machine.instructions]).toEqual(["stop", [], 8999]);
  });
});

test("a read is not repeated when a hook mends a later fault of its instruction", async () => {
  const { machine, memory, registers, go } = await machineWith("x86-64", [0xff, 0x36]); // push qword [rsi]
  const seen = counter(machine);
  registers.set("rsi", DEVICE);
  registers.set("sp", 0x9008);
  machine.hook("unmapped", () => (memory.map(0x9000, 0x1000), true));
  expect([go(), seen, memory.get(0x9000, "u64")]).toEqual(["until", ["read 0 8"], 1n]);
});

test("a callback may write memory, even the next instruction, and no hook hears of it", async () => {
  const write = () => {
    memory.set(DATA, "u32", 7);
    memory.set(CODE + 4, "u32", 0x02a00513); // li a0, 42
  };
  const { machine, memory, registers, go } = await riscvWith({ write }, SW, 0x00100513);
  const events = listen(machine, ["write"]);
  go();
  expect([memory.get(DATA, "u32"), registers.get("a0"), events]).toEqual([7, 42n, ["write 40000000 4 = 0"]]);
});

test("an object's methods keep their `this`, and a value may be negative", async () => {
  const { machine, registers, go } = await machineWith("riscv32", words(LW));
  class Thermometer {
    address = DEVICE;
    size = 4;
    degrees = -2;
    read() {
      return this.degrees;
    }
  }
  machine.addDevice(new Thermometer());
  registers.set("a1", DEVICE);
  go();
  expect(registers.get("a0")).toBe(0xffff_fffen);
});

test("a device hides memory from the guest until it is removed", async () => {
  const { machine, memory, registers, go } = await machineWith("riscv32", words(LW));
  memory.set(DATA, "u32", 5);
  registers.set("a1", DATA);
  const load = () => (go({ start: CODE }), registers.get("a0"));
  const before = load();
  const device = machine.addDevice({ address: DATA, size: 4, read: () => 6 });
  expect([before, load(), memory.get(DATA, "u32")]).toEqual([5n, 6n, 5]);
  device.remove();
  device.remove();
  expect(load()).toBe(5n);
  expect(thrownBy(device.lower)).toMatchObject({ code: "DISPOSED" });
});

test("an access faults if it has no callback, or crosses the device's edge", async () => {
  const { registers, go } = await riscvWith({ read: () => 0 }, LW, SW);
  expect(thrownBy(go).fault).toMatchObject({ pc: BigInt(CODE + 4), access: "write" });
  registers.set("a1", DEVICE + 2);
  expect(thrownBy(() => go({ start: CODE })).fault).toMatchObject({ pc: BigInt(CODE), access: "read" });
});

test("what a callback throws comes out unchanged, and the machine can go on", async () => {
  const error = new Error("mine");
  const answers = [9];
  const read = () => {
    if (answers.push(9) === 2) throw error;
    return 9;
  };
  const { registers, go } = await riscvWith({ read }, LW);
  expect(thrownBy(go)).toBe(error);
  expect([registers.get("pc"), go(), registers.get("a0")]).toEqual([BigInt(CODE), "until", 9n]);
});

test.each([
  [() => undefined, /read of the device at 0x40000000 returns must be an integer, not undefined/],
  [() => 2 ** 32, /an integer of 32 bits/],
  [async () => 1, /a promise/],
  [(machine) => machine.registers.set("a0", 1), /cannot set a register from a device's callback/],
  [(machine) => machine.snapshot(), /cannot take a snapshot from/],
  [(machine) => machine.dispose(), /cannot dispose of the machine from/],
  [(machine) => machine.run(), /already running/],
])("a read that does %s is an error", async (action, message) => {
  const { machine, go } = await riscvWith({ read: () => action(machine) }, LW);
  expect(thrownBy(go)).toMatchObject({ code: "USAGE", message: expect.stringMatching(message) });
});

test("wrong devices are refused", async () => {
  const machine = await emptyMachine("riscv32");
  const good = { address: DEVICE, size: 8, read: () => 0 };
  const device = machine.addDevice(good);
  const codeOf = (change) => thrownBy(() => machine.addDevice({ ...good, address: 0, ...change })).code;
  const wrong = [
    { size: 0 },
    { address: 2 ** 32 },
    { address: 2 ** 32 - 4 },
    { read: undefined },
    { write: 1 },
  ];
  expect([...wrong, { interrupt: "external" }].map(codeOf)).toEqual(Array(6).fill("USAGE"));
  expect(codeOf({ address: DEVICE + 7 })).toBe("REGION_CONFLICT");
  expect(thrownBy(device.raise).message).toMatch(/nothing can take an interrupt/);
});

describeWith(["riscv64-gcc"], "under Linux", () => {
  test("a library's function reads a device, whose callback cannot call the library", async () => {
    const libc = await openLibrary("libc.so.6", { architecture: "riscv64" });
    try {
      const atoi = libc.function("i32 atoi(ptr)");
      libc.addDevice({ address: DEVICE, size: 8, read: (offset) => "421".charCodeAt(offset) || 0 });
      libc.addDevice({ address: DEVICE + 8, size: 8, read: () => atoi(DEVICE) });
      expect(atoi(DEVICE)).toBe(421);
      expect(thrownBy(() => atoi(DEVICE + 8)).message).toMatch(/cannot call atoi from a device's callback/);
      expect(atoi(DEVICE)).toBe(421);
    } finally {
      libc.dispose();
    }
  });

  test("a program, and a system call of its, reach a device from onStart", async () => {
    const text = Buffer.from("from a device\n");
    const onStart = (guest) => {
      const read = (offset, size) =>
        Buffer.concat([text.subarray(offset, offset + size)], 8).readBigUInt64LE();
      guest.addDevice({ address: DEVICE, size: text.length, read });
      const start = guest.symbol("main");
      const print = () => void guest.function("i64 write(i32, ptr, u64)")(1, DEVICE, text.length);
      guest.hook("code", print, { start, end: start + 1n });
    };
    expect((await run(hello(), { onStart })).stdout).toBe("from a device\nHello, world!\n");
  });
});
