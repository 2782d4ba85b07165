import { thrownBy } from "../support/errors.js";
import { describeWith, riscv64, runCommand, testdata } from "../support/toolchain.js";
import { CODE, DATA, emptyMachine, machineWith } from "./machine-kit.js";

const script = testdata("api/lifetime.js");

/** How much more the process holds after all the guests than after a quarter of them. */
function growth(kind: string, total: number) {
  const { stdout, stderr } = runCommand(process.execPath, [script, kind, `${total}`, riscv64.debian.path]);
  expect(stderr).toBe("");
  const [early, late] = JSON.parse(stdout);
  return { megabytes: late.megabytes - early.megabytes, files: late.files - early.files };
}

// The bounds leave room for the growth of V8's own heap. A leaked library or run shows in its open files.
describeWith([riscv64.debian.tool], "the process levels off", () => {
  test.each([
    ["machines", 1000, 100],
    ["dropped", 16, 70],
    ["libraries", 16, 80],
    ["runs", 16, 80],
  ])("with %s, %d in turn", (kind, total, mostMegabytes) => {
    const { megabytes, files } = growth(kind, total);
    expect(files).toBe(0);
    expect(megabytes).toBeLessThan(mostMegabytes);
  });
});

test("running out of the host's address space is LIMIT_REACHED", () => {
  const limited = `ulimit -v ${48 * 2 ** 20}; exec "$@"`;
  const outcome = runCommand("/bin/sh", ["-c", limited, "sh", process.execPath, script, "unbounded", "100"]);
  expect(outcome).toEqual({ status: 0, stdout: "LIMIT_REACHED\n", stderr: "" });
});

/** `li a0, value; sw a0, 0(a1)` */
const storing = (value: number) => new Uint8Array(Uint32Array.of(0x513 | (value << 20), 0x00a5a023).buffer);

async function storingMachine(value: number) {
  const made = await machineWith("riscv64", storing(value), { engine: "jit" });
  made.registers.set("a1", DATA);
  return made;
}

test("two live machines share no code, memory, registers or snapshots", async () => {
  const both = [await storingMachine(1), await storingMachine(2)];
  const snapshot = both[0].machine.snapshot();
  const state = () =>
    both.map(({ memory, registers }) => [memory.get(DATA, "u32"), registers.get("a0")].join());
  for (const { go } of both) go();
  expect(state()).toEqual(["1,1", "2,2"]);
  both[0].machine.restore(snapshot);
  expect(state()).toEqual(["0,0", "2,2"]);
});

test("a machine that has been disposed of leaves nothing to the next, and cannot reach it", async () => {
  const old = await storingMachine(1);
  const snapshot = old.machine.snapshot();
  old.go();
  const bytes = old.memory.read(DATA, 4);
  old.machine.dispose();

  const machine = await emptyMachine("riscv64", { engine: "jit" });
  const { memory, registers } = machine;
  expect(thrownBy(() => machine.run({ start: CODE })).code).toBe("GUEST_FAULT");
  for (const at of [CODE, DATA]) memory.map(at, 4096);
  expect([...bytes]).toEqual([1, 0, 0, 0]);
  bytes.fill(9);
  snapshot.dispose();
  for (const use of [() => old.memory.set(DATA, "u8", 9), () => old.registers.set("a0", 9), old.go])
    expect(thrownBy(use).code).toBe("DISPOSED");
  expect([memory.get(CODE, "u64"), memory.get(DATA, "u64"), registers.get("a0")]).toEqual([0n, 0n, 0n]);
  expect(thrownBy(() => machine.run({ start: CODE })).fault.pc).toBe(BigInt(CODE));
});
