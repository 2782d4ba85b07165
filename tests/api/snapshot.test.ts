import { Cpu } from "../../cpu/cpu.js";
import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import { AddressSpace } from "../../memory/address-space.js";
import { ALL_ACCESS } from "../../memory/page.js";
import { machineSnapshots } from "../../src/api/guest/snapshot.js";
import { architectures } from "../../src/arch/index.js";
import { thrownBy } from "../support/errors.js";
import { describeWith, allTargets } from "../support/toolchain.js";
import { assemble, CODE, DATA, emptyMachine, engines, machineWith } from "./machine-kit.js";

const ABOVE_WINDOW = 2 ** 40;
const LAST_OF_32_BITS = 2 ** 32 - 0x10000;
const ROUNDS = RUNS_BEFORE_TRANSLATION + 1000;

/** Adds a number to a word in two pages of `DATA` and in a far one, often enough to be translated. */
const programs = {
  riscv64: (step) => `
    li t0, ${DATA}; li t1, ${DATA + 0x2000}; li t2, ${ABOVE_WINDOW}; li t3, ${ROUNDS}
    1: ld a0, 0(t0); addi a0, a0, ${step}; sd a0, 0(t0); sd a0, 0(t1); addi t3, t3, -1; bnez t3, 1b
    sd a0, 0(t2); fmv.d.x f3, a0`,
  "x86-64": (step) => `
    mov rbx, ${ABOVE_WINDOW}; mov ecx, ${ROUNDS}
    1: mov rax, [${DATA}]; add rax, ${step}; mov [${DATA}], rax; mov [${DATA + 0x2000}], rax; dec ecx; jnz 1b
    mov [rbx], rax; movq xmm3, rax; mov edi, ${DATA + 0x3000}; mov ecx, 64; rep stosb`,
  i386: (step) => `
    mov ebx, ${LAST_OF_32_BITS}; mov ecx, ${ROUNDS}
    1: mov eax, [${DATA}]; add eax, ${step}; mov [${DATA}], eax; mov [${DATA + 0x2000}], eax; dec ecx; jnz 1b
    mov [ebx], eax; fninit; fild dword ptr [ebx]; mov edi, ${DATA + 0x3000}; mov ecx, 64; rep stosb`,
};

for (const { name, tools } of allTargets) {
  describeWith(tools, `snapshots of a ${name} machine`, () => {
    const program = programs[name];
    const FAR = name === "i386" ? LAST_OF_32_BITS : ABOVE_WINDOW;

    test.each(engines)("bring back registers, memory and code in any order, under %s", async (engine) => {
      const { machine, memory, registers, go } = await machineWith(name, program(1), { engine });
      memory.map(FAR, 4096);
      const sums = () => [DATA, DATA + 0x2000, FAR].map((at) => Number(memory.get(at, "u64")) / ROUNDS);
      const state = () => ({
        registers: registers.names.map((it) => registers.get(it)),
        regions: memory.regions(),
        bytes: memory
          .regions()
          .map(({ start, size }) => Buffer.from(memory.read(start, size)).toString("hex")),
      });
      const moments = [];
      const mark = () => moments.push({ snapshot: machine.snapshot(), state: state() });
      mark();
      go();
      mark();
      memory.write(CODE, assemble(name, program(2)));
      go({ start: CODE });
      expect(sums()).toEqual([3, 3, 3]);
      mark();

      for (const [index, sum] of [0, 2, 1, 1, 2, 0].map((it) => [it, [1, 2, 5][it]])) {
        machine.restore(moments[index].snapshot);
        expect(state()).toEqual(moments[index].state);
        go({ start: CODE });
        expect(sums()).toEqual([sum, sum, sum]);
        memory.unmap(DATA, 4096);
        memory.protect(CODE, 4096, index === 1 ? "r" : "rx");
        memory.map(0x50000, 4096);
      }
    });

    test("leave a fuzzing loop translated, and copy only the pages that it writes", async () => {
      const code = assemble(name, program(1));
      const memory = new AddressSpace();
      const cpu = new Cpu((await architectures.named(name)).isa, memory);
      for (const at of [CODE, DATA, FAR]) memory.map(at, 0x10000, ALL_ACCESS);
      memory.write(CODE, code);
      cpu.pc = BigInt(CODE);
      cpu.setBreakpoints([{ start: BigInt(CODE + code.length), end: BigInt(CODE + code.length + 1) }]);
      const snapshots = machineSnapshots(cpu);
      const snapshot = snapshots.take();
      const round = () => {
        expect(cpu.run().kind).toBe("breakpoint");
        // Data beside the code.
        memory.writeUint(CODE + 0x800, 4, 1);
        snapshots.restore(snapshot);
      };
      round();
      const { blocks, translationUnits } = cpu.statistics;
      for (let time = 1; time < 100; time++) round();
      expect(translationUnits).toBeGreaterThan(0);
      expect(cpu.statistics).toMatchObject({ blocks, translationUnits });
      expect(memory.history.pagesCopied.restored).toBe(100 * (name === "riscv64" ? 4 : 5));
      snapshots.dispose();
    });
  });
}

test("a snapshot is refused by another machine, and once it or its machine has been disposed of", async () => {
  const [machine, other] = [await emptyMachine("riscv64"), await emptyMachine("riscv64")];
  const [first, second] = [machine.snapshot(), machine.snapshot()];
  for (const wrong of [first, {}, undefined, 3])
    expect(thrownBy(() => other.restore(wrong)).code).toBe("USAGE");
  first.dispose();
  first.dispose();
  expect(thrownBy(() => machine.restore(first)).code).toBe("DISPOSED");
  machine.restore(second);
  machine.dispose();
  expect(thrownBy(() => machine.restore(second)).code).toBe("DISPOSED");
  second.dispose();
});
