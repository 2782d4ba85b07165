import { RUNS_BEFORE_TRANSLATION } from "../../cpu/jit/translator.js";
import { rax, rbx, rcx, rdi, rsi } from "../../cpu/x86/slots.js";
import { machineWith } from "../api/machine-kit.js";
import { CODE, cpuWith, bytesOf, DATA, le32, rewriter } from "./runaway-kit.js";

const SYSCALL = "0f05";
const HOT = RUNS_BEFORE_TRANSLATION + 100;

describe("a guest that keeps rewriting its code", () => {
  const rounds = (turns: number, count: number) => count * (4 + 3 * turns);
  const sum = (turns: number, count: number) => BigInt(((turns * count * (count + 1)) / 2) % 2 ** 32);

  test("is soon left to the interpreter, although each version gets hot", () => {
    const cpu = cpuWith(rewriter(HOT), { cacheLimits: { waste: 600 } });
    cpu.run(rounds(HOT, 150));
    expect(cpu.get(rbx)).toBe(sum(HOT, 150));
    expect(cpu.statistics.modules).toBeGreaterThan(3);
    expect(cpu.statistics.modules).toBeLessThan(15);
  });

  test("uses the same room again", () => {
    const cpu = cpuWith(rewriter(2), { cacheLimits: { deadBlocks: 100 } });
    cpu.run(rounds(2, 1000));
    expect(cpu.get(rbx)).toBe(sum(2, 1000));
    expect(cpu.statistics.blocks).toBeGreaterThan(2000);
    expect(cpu.engine.cache.byId.length).toBeLessThan(120);
  });
});

describe("with more code than a bound allows, the oldest is made again and the result is the same", () => {
  // Three times round 20 of: mov ecx, HOT; 1: inc eax; dec ecx; jnz 1b. They are too far apart to share a translation unit.
  const loops = `b9${le32(HOT)} ffc0 ffc9 75fa`.repeat(20);
  const program = `bb03000000 ${loops} ffcb 0f85${le32(-(20 * 11 + 8))} ${SYSCALL}`;
  const statisticsWith = (cacheLimits) => {
    const cpu = cpuWith(program, { cacheLimits });
    expect([cpu.run().kind, cpu.get(rax)]).toEqual(["system-call", BigInt(3 * 20 * HOT)]);
    return cpu.statistics;
  };

  test.each([
    ["blocks", 10, "blocks"],
    ["details", 10, "blocks"],
    ["modules", 4, "modules"],
    ["translated", 10, "modules"],
  ])("%s", (bound, value, figure) => {
    expect(statisticsWith({ [bound]: value })[figure]).toBeGreaterThan(2 * statisticsWith({})[figure]);
  });

  test("bucket", () => {
    // 100 blocks, 64 KiB apart, that jump to the next.
    const cpu = cpuWith("");
    for (let n = 0; n < 100; n++)
      cpu.memory.write(CODE + n * 0x1_0000, bytesOf(`ffc0 e9${le32((n < 99 ? 1 : -99) * 0x1_0000 - 7)}`));
    cpu.run(2 * 300);
    expect([cpu.get(rax), cpu.pc]).toEqual([300n, BigInt(CODE)]);
    expect(cpu.statistics.blocks).toBeGreaterThan(150);
  });
});

describe("deep recursion leaves room on the host's stack", () => {
  /** Calls `action` with about this share of the stack left. */
  function withStackLeft(share: number, action: () => unknown) {
    let deepest = 0;
    const descend = (depth: number, goal: number) => {
      deepest = depth;
      return [depth === goal ? action() : descend(depth + 1, goal)][0];
    };
    expect(() => descend(0, -1)).toThrow("call stack");
    // The first descent may have had the function optimised, which changes its frame.
    expect(() => descend(0, -1)).toThrow("call stack");
    return descend(0, Math.floor(deepest * (1 - share)));
  }

  // 0: BODY; dec ebx; jz 1f; call 0b; ret; 1: BOTTOM; ret
  const recursion = (depth: number, body: string, bottom: string) =>
    `bb${le32(depth)} e802000000 ${SYSCALL}
     ${body} ffcb 7406 e8${le32(-bytesOf(body).length - 9)} c3 ${bottom} c3`;

  test.each([
    ["for host calls", "auto", 15_000, "d9e8 ddd8", ""],
    ["with frames full of vectors", "jit", 3000, "660f58c1 660f59d0 660f5eda 0f5bcb".repeat(15), ""],
    ["for the longest chain of branches", "jit", 1500, "", "7400".repeat(1500)],
    ["for the deepest expression", "jit", 1500, "", "48d1d0".repeat(63)],
  ])("%s", (_, engine, depth, body, bottom) => {
    for (const share of [1, 0.2]) {
      const cpu = cpuWith(recursion(depth, body, bottom), { engine });
      expect([withStackLeft(share, () => cpu.run().kind), cpu.get(rbx)]).toEqual(["system-call", 0n]);
      expect(cpu.statistics.translationUnits).toBeGreaterThan(0);
    }
  });
});

describe("a run that is past its time slice ends early, and can go on", () => {
  test.each(["interpreter", "jit"])("in the middle of a REP, under the %s", (engine) => {
    // rep movsb, which repeats one byte.
    const cpu = cpuWith(`f3a4 ${SYSCALL}`, { engine, timeSliceMs: 0 });
    const count = 2000;
    cpu.memory.writeUint(DATA, 1, 7);
    cpu.set(rsi, DATA);
    cpu.set(rdi, DATA + 1);
    cpu.set(rcx, count);
    for (const advance of [() => cpu.run(), () => cpu.step()]) {
      const before = cpu.get(rcx);
      expect([advance().kind, cpu.instructions, cpu.pc]).toEqual(["budget", 0, BigInt(CODE)]);
      expect(cpu.get(rcx)).toBeLessThan(before);
    }
    while (cpu.run().kind === "budget");
    expect([cpu.instructions, ...cpu.memory.read(DATA + count, 2)]).toEqual([2, 7, 0]);
  });

  test("so a machine's time limit ends a REP, of which a hook hears once", async () => {
    const { machine, memory, registers, go } = await machineWith("x86-64", bytesOf("f3a4"));
    memory.map(DATA, 2 ** 30, "rw");
    for (const [name, value] of Object.entries({ rsi: DATA, rdi: DATA + 1, rcx: 2 ** 29 }))
      registers.set(name, value);
    const hook = jest.fn();
    machine.hook("code", hook);
    expect([go({ timeoutSeconds: 0.1 }), hook.mock.calls.length]).toEqual(["timeout", 1]);
  });

  test("in an endless loop of slow instructions", () => {
    // fldpi; 1: fsin; jmp 1b
    expect(cpuWith("d9eb d9fe ebfc", { timeSliceMs: 0 }).run()).toEqual({ kind: "budget" });
  });
});
