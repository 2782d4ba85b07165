// Runs in a browser, and posts what it has found.
import { createMachine, run } from "/lib/browser.js";

let modules = 0;
WebAssembly.Module = new Proxy(WebAssembly.Module, {
  construct: (Module, values) => (modules++, new Module(...values)),
});

const download = async (path) => new Uint8Array(await (await fetch(path)).arrayBuffer());

async function demo(architecture, engine) {
  const libraries = {};
  for (const name of ["greeter.lib.so", "primes.lib.so"])
    libraries[name] = await download(`/roms/${architecture}/${name}`);
  const program = await download(`/roms/${architecture}/demo`);
  const before = modules;
  const { status, stdout } = await run(program, { libraries, engine });
  return { status, stdout, modules: modules - before };
}

async function bareMachine() {
  const machine = await createMachine("x86-64", { engine: "jit" });
  machine.memory.map(0x1000, 0x1000);
  machine.memory.write(0x1000, [0x48, 0x8d, 0x04, 0x37]); // lea rax, [rdi + rsi]
  machine.registers.set("rdi", 40);
  machine.registers.set("rsi", 2);
  machine.run({ start: 0x1000, until: 0x1004 });
  return Number(machine.registers.get("rax"));
}

async function interruptedMachine() {
  const machine = await createMachine("riscv32", { privileged: true });
  machine.memory.map(0x1000, 0x1000);
  machine.memory.write(0x1000, Uint32Array.of(0x10500073, 0x10002503)); // wfi; lw a0, 0x100(zero)
  machine.registers.set("mie", 1 << 11);
  setTimeout(machine.addDevice({ address: 0x100, size: 4, read: () => 7 }).raise);
  await machine.runAsync({ start: 0x1000, until: 0x1008 });
  return Number(machine.registers.get("a0"));
}

async function semihostedMachine() {
  const firmware = await download("/guest/firmware");
  const machine = await createMachine("riscv32", { firmware, args: ["input"] });
  machine.run();
  const waiting = machine.snapshot();
  return ["one\n.", "two\n."].map((input) => {
    machine.restore(waiting);
    machine.send(input);
    return [machine.run(), machine.status, machine.stdout];
  });
}

async function findings() {
  const found = {
    sum: await bareMachine(),
    fromDevice: await interruptedMachine(),
    semihosted: await semihostedMachine(),
    path: await run("./hello").catch(({ code }) => code),
  };
  for (const name of ["riscv64", "x86-64"])
    found[name] = { interpreter: await demo(name, "interpreter"), jit: await demo(name, "jit") };
  const tool = await download("/guest/tool");
  found.crash = await run(tool, { args: ["echo", "before", "crash"] });
  found.spin = await run(tool, { args: ["spin"], signal: AbortSignal.timeout(100) }).catch(
    ({ code }) => code,
  );
  return found;
}

const found = await findings().catch((error) => ({ error: error.stack }));
await fetch("/findings", { method: "POST", body: JSON.stringify(found) });
