// Makes many guests in turn, and prints what the process holds after a quarter of them and after all.
// Nothing here lets the event loop turn, except where it asks for a collection.
import { readdirSync } from "node:fs";
import { createMachine, openLibrary, run } from "elfhost";

const [kind, total, sysroot] = process.argv.slice(2);
// addi a0, a0, -1; sd a0, 0(a1); bnez a0, .-8
const LOOP = Uint32Array.of(0xfff50513, 0x00a5b023, 0xfe051ce3);

async function busyMachine(touchedBytes) {
  const machine = await createMachine("riscv64");
  machine.memory.map(0x10000, 0x1000 + touchedBytes);
  machine.memory.write(0x10000, LOOP);
  for (let at = 0; at < touchedBytes; at += 0x1000) machine.memory.set(0x11000 + at, "u8", 1);
  machine.registers.set("a0", 20_000);
  machine.registers.set("a1", 0x11000);
  const snapshot = machine.snapshot();
  machine.run({ start: 0x10000, until: 0x1000c });
  return { machine, snapshot };
}

const kept = [];
const kinds = {
  async machines() {
    const { machine, snapshot } = await busyMachine(0x40000);
    machine.dispose();
    kept.push(snapshot);
  },
  async dropped() {
    const { machine, snapshot } = await busyMachine(0x800000);
    machine.hook("invalid", () => machine.restore(snapshot));
  },
  async libraries() {
    const library = await openLibrary("libm.so.6", { sysroot });
    library.snapshot();
    library.function("f64 cos(f64)")(1);
    library.dispose();
  },
  async runs() {
    await run(`${sysroot}/usr/bin/dash`, { sysroot, args: ["-c", ":"] });
  },
  async unbounded() {
    kept.push(await createMachine("riscv64"));
  },
};

const held = () => ({ megabytes: process.memoryUsage.rss() / 2 ** 20, files: readdirSync("/dev/fd").length });
const samples = [];
try {
  for (let made = 1; made <= total; made++) {
    await kinds[kind]();
    if (made === total / 4 || made === Number(total)) samples.push(held());
  }
  console.log(JSON.stringify(samples));
} catch (error) {
  if (kind !== "unbounded") throw error;
  console.log(error.code);
}
