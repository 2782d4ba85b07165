// Firmware through the API: in `run`, and in a machine with snapshots.
import { readFileSync } from "node:fs";
import { hostFunction, link, openLibrary, run } from "../../src/index.js";
import { emptyMachine } from "../api/machine-kit.js";
import { onlyIfLong } from "../support/depth.js";
import { thrownBy } from "../support/errors.js";
import { buildFirmware, firmwareTargets, runOnQemu } from "../support/firmware.js";
import { describeWith } from "../support/needs.js";

const SENSOR = { address: 0x1001_0000, size: 12, interrupt: 11 };
const COPIES_A_FILE = `
static long call(long number, long a, long b, long c) {
    volatile long block[] = {a, b, c};
    register long a0 asm("a0") = number, a1 asm("a1") = (long)block;
    asm volatile(".option push; .option norvc; slli x0, x0, 31; ebreak; srai x0, x0, 7; .option pop" : "+r"(a0) : "r"(a1) : "memory");
    return a0;
}
enum { OPEN = 1, WRITE = 5, READ = 6, FOR_READING = 0, FOR_WRITING = 4 };
char text[4];
int main() {
    call(READ, call(OPEN, (long)"in", FOR_READING, 2), (long)text, 4);
    return call(WRITE, call(OPEN, (long)"out", FOR_WRITING, 3), (long)text, 4);
}`;
const at = (start) => ({ start, end: start + 1n });

/** Each measurement that the firmware starts is ready after a turn of the event loop, and gives 16 more than the last. */
function addSensor(guest) {
  let value = 0;
  const device = guest.addDevice({
    ...SENSOR,
    read: () => (device.lower(), value),
    write: () => setTimeout(() => ((value += 16), device.raise()), 2),
  });
  return device;
}

const [rv32, rv64] = firmwareTargets;

for (const target of [rv32, ...onlyIfLong(rv64)]) {
  describeWith(target.tools, target.name, () => {
    let firmware;
    beforeAll(() => void (firmware = readFileSync(buildFirmware("sensor.c", target))));
    const boot = (more?) => emptyMachine(`riscv${target.xlen}`, { firmware, ...more });
    const semihosted = () => buildFirmware({ code: COPIES_A_FILE }, target);
    const start = (stdin, onStart, more?) => run(firmware, { stdin, onStart, timeoutSeconds: 20, ...more });

    describe("in run", () => {
      test.each([false, true])(
        "a host timer's interrupt ends wfi (deterministic: %s)",
        async (deterministic) => {
          expect(await start("w", addSensor, { deterministic })).toMatchObject({
            status: 3,
            stdout: "sum: 60\n",
          });
        },
      );

      test("a loop that polls a device, or the memory that it writes, is no deadlock", async () => {
        let reads = 0;
        const slow = (guest) => guest.addDevice({ ...SENSOR, read: () => Number(++reads === 6000) });
        expect([(await start("p", slow)).status, reads]).toEqual([0, 6000]);
        const mail = (guest) => {
          const write = (_offset, _size, address) =>
            setTimeout(() => guest.memory.set(address, "u32", 7), 80);
          guest.addDevice({ ...SENSOR, interrupt: undefined, write });
        };
        expect((await start("m", mail)).stdout).toBe("sum: 7\n");
      });

      test("a wait that no device can end is still a deadlock, and an abort ends the others", async () => {
        await expect(start("h", addSensor)).rejects.toMatchObject({ code: "DEADLOCK" });
        const onWrite = (action) => (guest) => {
          const device = guest.addDevice({ ...SENSOR, write: () => setTimeout(action, 2, device) });
        };
        await expect(
          start(
            "w",
            onWrite((it) => it.remove()),
          ),
        ).rejects.toMatchObject({ code: "DEADLOCK" });
        const stopper = new AbortController();
        const aborted = start(
          "w",
          onWrite(() => stopper.abort()),
          { signal: stopper.signal },
        );
        await expect(aborted).rejects.toMatchObject({ code: "ABORTED" });
      });

      test("hooks of every kind hear of traps and interrupts, and change nothing", async () => {
        const plain = await start("t", undefined, { deterministic: true });
        const counts = { code: 0, block: 0, read: 0, write: 0, unmapped: 0, invalid: 0, syscall: 0 };
        const onStart = (guest) => {
          for (const kind of Object.keys(counts)) guest.hook(kind, () => void counts[kind]++);
        };
        const { stdout, instructions } = await start("t", onStart, { deterministic: true });
        expect([stdout, instructions]).toEqual(["trap: b\ntrap: 3\ntrap: 5\nsum: 0\n", plain.instructions]);
        // The two instructions that fault are heard of, and do not complete.
        expect(counts).toMatchObject({ code: instructions + 2, unmapped: 1, invalid: 1, syscall: 1 });
        expect(Math.min(counts.block, counts.read, counts.write)).toBeGreaterThan(100);
      });

      test("a hook calls the firmware's functions, and loses no interrupt by it", async () => {
        const results = [];
        const onStart = (guest) => {
          const [triple, length] = ["i32 triple(i32)", "i32 length(str)"].map((it) => guest.function(it));
          results.push(thrownBy(() => triple(1)).message);
          const device = guest.addDevice({ ...SENSOR, read: () => (device.lower(), 5) });
          guest.hook("code", device.raise, at(triple.address));
          const call = () => {
            results.push(
              triple(14),
              length("x".repeat(5000)),
              guest.memory.readString(guest.allocate("text")),
            );
            const callback = hostFunction("void ()", () => {});
            results.push(thrownBy(() => guest.function("i32 triple(ptr)")(callback)).code);
            remove();
          };
          const remove = guest.hook("code", call, at(guest.symbol("get")));
        };
        expect(await start(".", onStart)).toMatchObject({ status: 1, stdout: "sum: 5\n" });
        expect(results).toEqual([expect.stringMatching(/no stack yet/), 42, 5000, "text", "NOT_IMPLEMENTED"]);
      });

      test("semihosting has the files in memory, and is no trap to a hook", async () => {
        const traps = [];
        const onStart = (guest) => guest.hook("invalid", (event) => void traps.push(event));
        const { stdout, readFile } = await run(semihosted(), { files: { "/in": "text" }, onStart });
        expect([stdout, Buffer.from(readFile("/out")).toString(), traps]).toEqual(["", "text", []]);
      });

      test("what is for linked programs finds nothing to link", async () => {
        expect((await link(firmware)).objects).toHaveLength(1);
        await expect(openLibrary(firmware)).rejects.toThrow(/static program/);
        await expect(run(firmware, { functions: [hostFunction("void f()", () => {})] })).rejects.toThrow(
          /is static/,
        );
      });
    });

    describe("in a machine", () => {
      test.each([
        ["traps.c", "", []],
        ["interrupts.c", "hello, world, in more than one FIFO.", ["-ffixed-t6"]],
      ])("%s prints and ends as under qemu", async (source, stdin, flags) => {
        const image = buildFirmware(source, target, flags);
        const machine = await boot({ firmware: readFileSync(image) });
        const { status, stdout } = runOnQemu(image, target, { stdin });
        machine.send(stdin);
        expect([machine.run(), machine.status, machine.stdout]).toEqual(["exit", status, stdout]);
      });

      test("a run from a snapshot repeats exactly, under every engine", async () => {
        const outcomes = new Set();
        for (const engine of ["auto", "interpreter", "jit"]) {
          const machine = await boot({ engine });
          const finish = () => {
            const before = machine.instructions;
            return [machine.run(), machine.status, machine.stdout, machine.instructions - before].join();
          };
          machine.send("r");
          expect(machine.run()).toBe("wait");
          const ready = machine.snapshot();
          const from = (input) => (machine.restore(ready), machine.send(input), finish());
          const first = from("a");
          expect(first).toMatch(/^exit,0,hash: .*pmpcfg0\): 1\n/s);
          expect(from("b")).not.toBe(first);
          outcomes.add(first).add(from("a"));

          let middle;
          machine.hook("code", () => void (middle ??= machine.snapshot()), at(machine.symbol("on_trap")));
          from("a");
          const { stdout } = machine;
          machine.restore(middle);
          expect([machine.status, machine.run(), machine.stdout]).toEqual([undefined, "exit", stdout]);
        }
        expect(outcomes.size).toBe(1);
      });

      test("runAsync waits for input and for devices, and stdout takes the output", async () => {
        const output = [];
        const machine = await boot({ stdout: (bytes) => output.push(...bytes) });
        addSensor(machine);
        setTimeout(() => machine.send("w"), 10);
        expect([await machine.runAsync(), machine.status, machine.stdout]).toEqual(["exit", 3, ""]);
        expect(Buffer.from(output).toString()).toBe("sum: 60\n");
      });

      test("onNotice hears once of what is missing", async () => {
        const code =
          '#include "board.h"\nint main() { for (int n = 0; n < 2; n++) WRITE(mstatus, 0x800); return 0; }';
        const notices = [];
        const machine = await boot({
          firmware: readFileSync(buildFirmware({ code }, target)),
          onNotice: (it) => notices.push(it),
        });
        expect([machine.run(), notices]).toEqual(["exit", ["supervisor mode is not implemented"]]);
      });

      test("a crash throws, and wrong devices and images are refused", async () => {
        const machine = await boot();
        machine.send("c");
        expect(thrownBy(() => machine.run()).fault).toMatchObject({ address: 4n, access: "write" });
        const add = (more) => machine.addDevice({ ...SENSOR, read: () => 0, ...more });
        for (const interrupt of [0, 10, 96, "timer"])
          expect(thrownBy(() => add({ interrupt })).code).toBe("USAGE");
        expect(thrownBy(() => add({ address: 0x1000_0000 })).message).toMatch(/overlaps the uart/);
        expect(thrownBy(add({ interrupt: undefined }).raise).message).toMatch(/has no interrupt/);
        await expect(emptyMachine(`riscv${96 - target.xlen}`, { firmware })).rejects.toThrow(
          /is built for riscv/,
        );
        await expect(boot({ firmware: new Uint8Array(99) })).rejects.toMatchObject({ code: "NOT_ELF" });
      });
    });
  });
}
