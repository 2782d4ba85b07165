// The kernel under an ABI whose words have 4 bytes. The CPU is a 64-bit one that sign-extends, as RV64's `lw` does.
import { Cpu } from "../../cpu/cpu.js";
import { AddressSpace } from "../../memory/address-space.js";
import { READ, WRITE } from "../../memory/page.js";
import { architecture } from "../arch/riscv/riscv64.js";
import { genericStructures } from "./abi/generic.js";
import { Structure } from "./basics/structure.js";
import { createFirstProcess } from "./first-process.js";

/** Its top bit is set, so it is negative as a `long`. */
const DATA = 0x9000_0000;

function start(options = {}) {
  const abi = { ...architecture.linux, wordBytes: 4, structures: genericStructures(4) };
  const memory = new AddressSpace();
  const cpu = new Cpu(architecture.isa, memory);
  const linux = createFirstProcess(cpu, abi, options);
  memory.map(DATA, 4096, READ | WRITE, "data");
  return {
    linux,
    memory,
    store: (address, ...words) => memory.write(address, new Uint8Array(Uint32Array.from(words).buffer)),
    load: (address, count) => [...new Uint32Array(memory.read(address, 4 * count).slice().buffer)],
    call(name, ...values) {
      cpu.set(abi.callNumber, abi.callNames.indexOf(name));
      values.forEach((value, index) => cpu.set(abi.callArguments[index], value | 0));
      linux.systemCall();
      return Number(BigInt.asIntN(32, cpu.get(abi.callResult)));
    },
  };
}

test("the generic structures have the sizes that gcc -m32 gives Linux's headers", () => {
  const sizes = Object.entries(genericStructures(4)).map(([name, { size }]) => [name, size]);
  // prettier-ignore
  expect(Object.fromEntries(sizes)).toMatchObject({
    timespec: 8, timeval: 8, utimbuf: 8, iovec: 8, stat: 80, statfs: 64, rlimit: 8, rusage: 72, sysinfo: 64,
    sigevent: 64, signalStack: 12, flock: 16,
  });
});

test("i386 aligns 64-bit fields to 4 bytes, as in its flock64", () => {
  const fields = { type: "i16", whence: "i16", start: "i64", length: "i64", owner: "i32" };
  expect([new Structure(4, fields, 4).size, new Structure(8, fields).size]).toEqual([24, 32]);
});

test("the initial stack is made of words", () => {
  const { linux, memory, load } = start({ arguments: ["a", "b"], environment: { C: "d" } });
  const programHeaders = { address: 0x10034, count: 1, entrySize: 32 };
  const stack = linux.start({ entry: 0x10100, programHeaders, end: 0x20000, executableStack: false });
  const [argc, a, b, argvEnd, variable, envpEnd] = load(stack.stackPointer, 6);
  expect([argc, argvEnd, envpEnd]).toEqual([2, 0, 0]);
  const text = (address) => String.fromCharCode(...memory.readCString(address, 8));
  expect([a, b, variable].map(text)).toEqual(["a", "b", "C=d"]);
  expect(stack.auxv).toBe(stack.stackPointer + 24);
});

test("writev takes a pointer from a register's low word, and iovecs of two words", () => {
  const written = [];
  const stdout = { isTerminal: false, write: (bytes) => void written.push(...bytes) };
  const { store, call } = start({ stdout });
  store(DATA, DATA + 16, 1, DATA + 20, 2, 0x01, 0x0302);
  expect(call("writev", 1, DATA, 2)).toBe(3);
  expect(written).toEqual([1, 2, 3]);
});

test("getrlimit gives words, and prlimit64 gives 64 bits", () => {
  const RLIMIT_STACK = 3;
  const { load, call } = start();
  call("getrlimit", RLIMIT_STACK, DATA);
  expect(load(DATA, 3)).toEqual([8 << 20, 0xffff_ffff, 0]);
  call("prlimit64", 0, RLIMIT_STACK, 0, DATA);
  expect(load(DATA, 4)).toEqual([8 << 20, 0, 0xffff_ffff, 0xffff_ffff]);
});

test("a robust list may lie above 2 GiB, and have its locks before its links", () => {
  const FUTEX_OWNER_DIED = 0x4000_0000;
  const { linux, store, load, call } = start();
  const [lock, link] = [DATA + 16, DATA + 20];
  store(DATA, link, lock - link, 0);
  store(lock, linux.leader.id, DATA);
  expect(call("set_robust_list", DATA, 12)).toBe(0);
  linux.leader.end();
  expect(load(lock, 1)).toEqual([FUTEX_OWNER_DIED]);
});
