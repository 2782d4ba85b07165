import { Cpu } from "../../../cpu/cpu.js";
import { i386 } from "../../../cpu/x86/index.js";
import { AddressSpace } from "../../../memory/address-space.js";
import { ALL_ACCESS, PAGE_SIZE, READ, WRITE } from "../../../memory/page.js";
import { describeWith, i386 as target } from "../../support/toolchain.js";
import { assemble } from "../assemble.js";

const [CODE, DATA] = [0x1_0000, 0x2_0000];
const ROUNDS = 100_000;

describeWith(target.tools, "translated code", () => {
  test("stores to data from the address of a read-only GOT, without the interpreter", () => {
    const memory = new AddressSpace();
    memory.map(CODE, PAGE_SIZE, ALL_ACCESS);
    memory.map(DATA - PAGE_SIZE, PAGE_SIZE, READ);
    memory.map(DATA, PAGE_SIZE, READ | WRITE);
    // The GOT's address comes from memory, as it does after a call to `__x86.get_pc_thunk`.
    memory.writeUint(DATA, 4, DATA - 12);
    const loop = `1: mov ebx, [${DATA}]; inc dword ptr [ebx + 268]; loop 1b`;
    memory.write(CODE, assemble(`mov ecx, ${ROUNDS}; ${loop}; int 0x80`, target));
    const tally = { instructions: 0, interpreted: 0 };
    const cpu = new Cpu(i386, memory, { engine: "jit", tally });
    cpu.pc = BigInt(CODE);
    expect(cpu.run(10 * ROUNDS)).toEqual({ kind: "system-call" });
    expect(Number(memory.readUint(DATA + 256, 4))).toBe(ROUNDS);
    expect(tally.instructions).toBeGreaterThan(3 * ROUNDS);
    expect(tally.interpreted).toBeLessThan(ROUNDS / 10);
  });
});
