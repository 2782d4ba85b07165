// Host calls in a machine give what they give in `run`, which the tests beside this one check, and repeat from a snapshot.
import { readFileSync } from "node:fs";
import { run } from "../../src/index.js";
import { emptyMachine } from "../api/machine-kit.js";
import { onlyIfLong } from "../support/depth.js";
import { thrownBy } from "../support/errors.js";
import { buildFirmware, firmwareTargets, withPicolibc } from "../support/firmware.js";
import { describeWith } from "../support/needs.js";

const CALL = `
static long call(long number, long a, long b, long c) {
    register long a0 asm("a0") = a, a1 asm("a1") = b, a2 asm("a2") = c, a7 asm("a7") = number;
    asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}`;
const CALLS = `${CALL}
enum { READ = 63, WRITE, EXIT = 93, TIMES = 153, GETRANDOM = 278, OPEN = 1024, O_WRONLY_CREAT = 0x201 };
char text[4];
long long varying[5];
int main() {
    long file = call(OPEN, (long)"in", 0, 0);
    call(READ, file, (long)text, 1);
    long count = call(READ, 0, (long)text, 2);
    call(READ, file, (long)text + count, 2);
    call(WRITE, 2, (long)text, count + 2);
    call(WRITE, call(OPEN, (long)"out", O_WRONLY_CREAT, 0600), (long)text, 4);
    call(TIMES, (long)varying, 0, 0);
    call(GETRANDOM, (long)&varying[4], 8, 0);
    call(EXIT, count, 0, 0);
}`;

const [rv32, rv64] = firmwareTargets;

for (const target of [rv32, ...onlyIfLong(rv64)]) {
  describeWith(target.tools, target.name, () => {
    const boot = (image, more?) =>
      emptyMachine(`riscv${target.xlen}`, { firmware: readFileSync(image), ...more });

    /** Gives what runs the machine on from where it is now, with some input. */
    function replaying(machine) {
      const snapshot = machine.snapshot();
      return (input) => {
        machine.restore(snapshot);
        machine.send(input);
        const before = machine.instructions;
        const reason = machine.run({ timeoutSeconds: 20 });
        return {
          reason,
          status: machine.status,
          stdout: machine.stdout,
          count: machine.instructions - before,
        };
      };
    }

    test("a picolibc program waits for input, and repeats from before and after its exit", async () => {
      const image = withPicolibc(target, `rv${target.xlen}imac`, target === rv32 ? "ilp32" : "lp64", [
        "-Wl,--defsym=__flash=0x80000000,--defsym=__ram=0x80200000",
      ]);
      const [args, stdin] = [["input"], "a line\nrest"];
      const { stdout } = await run(readFileSync(image), { args, stdin, deterministic: true });
      expect(stdout).toContain("a line\nand 4 more\n");
      const machine = await boot(image, { args });
      const traps = [];
      machine.hook("invalid", (event) => void traps.push(event));
      const fromStart = replaying(machine);
      expect([machine.run(), machine.run(), machine.status]).toEqual(["wait", "wait", undefined]);
      const fromWait = replaying(machine);
      const first = fromWait(stdin);
      expect(first).toMatchObject({ reason: "exit", status: 7, stdout });
      const fromExit = replaying(machine);
      expect(fromWait("other\n").reason).toBe("wait");
      expect(fromWait(stdin)).toEqual(first);
      expect(fromExit("")).toEqual({ ...first, count: 0 });
      expect(fromStart(stdin)).toMatchObject({ status: 7, stdout });
      expect(traps).toEqual([]);
    });

    test("an HTIF program ends in each of its ways from one snapshot", async () => {
      const [image, args] = [buildFirmware("../host-calls/htif.c", target), ["argument"]];
      const { stdout } = await run(image, { args, stdin: "p" });
      const machine = await boot(image, { args });
      expect(machine.run()).toBe("wait");
      const from = replaying(machine);
      for (const [key, status] of Object.entries({ p: 0, f: 1, l: 5, w: 6, n: 254, s: 9 })) {
        const first = from(key);
        expect(first).toMatchObject({ reason: "exit", status, stdout });
        expect(from(key)).toEqual(first);
      }
      expect(thrownBy(() => from("b")).message).toContain("wrote 0x2 to tohost");

      // Half a command is taken as it is after a while, which a restore must not shorten.
      from("");
      machine.send("l");
      expect(machine.run({ maxInstructions: 1000 })).toBe("maxInstructions");
      const fromHalf = replaying(machine);
      expect(fromHalf("")).toEqual(fromHalf(""));
    });

    test("a call that sleeps takes no real time", async () => {
      const sleeps = `int main() {
        static long long hour[2] = {3600}, now[2];
        call(${target === rv32 ? 407 : 115}, 1, 0, (long)hour); // clock_nanosleep, on the monotonic clock
        call(${target === rv32 ? 403 : 113}, 1, (long)now, 0); // clock_gettime
        return now[0] / 60;
      }`;
      const machine = await boot(buildFirmware({ code: CALL + sleeps }, target));
      expect([machine.run(), machine.status]).toEqual(["exit", 60]);
    });

    test("newlib's calls find their files, time and randomness as they were", async () => {
      const machine = await boot(buildFirmware({ code: CALLS }, target), { files: { in: "abc" } });
      const heard = [];
      machine.hook("syscall", ({ number }) => void heard.push(number));
      expect([machine.run(), machine.run(), heard]).toEqual(["wait", "wait", [1024, 63, 63]]);
      const from = replaying(machine);
      const varying = () => machine.memory.read(machine.symbol("varying"), 40);
      expect(from("x")).toMatchObject({ reason: "exit", status: 1, stdout: "xbc" });
      const first = varying();
      expect(first.subarray(32)).not.toEqual(new Uint8Array(8));
      expect(from("yz")).toMatchObject({ status: 2, stdout: "yzbc" });
      expect([varying(), Buffer.from(machine.readFile("out")).toString()]).toEqual([first, "yzbc"]);

      from("");
      setTimeout(() => machine.send("w"), 5);
      expect([await machine.runAsync(), machine.stdout]).toEqual(["exit", "wbc"]);
    });
  });
}
