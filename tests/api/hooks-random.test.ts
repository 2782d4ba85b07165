// Random programs: hooks change nothing, hear the same under every engine, and hear what Unicorn's do.
import { ALL_ACCESS } from "../../memory/page.js";
import { allTargets, describeWith, Random, testWith } from "../support/toolchain.js";
import { architectures, Unicorn } from "../support/unicorn.js";
import { assemble, CODE, DATA, DATA_SIZE, engines, line, listen, machineWith } from "./machine-kit.js";

/** The base register points at a page boundary. `@` is any offset from it, `%` an aligned one, `#` a small count. */
const BASE = DATA + 0x1000;

// Unicorn splits wide and unaligned accesses, and counts each turn of a REP as an instruction: so only `plain`.
// prettier-ignore
const pieces = {
  riscv64: {
    loop: (body, turns) => `li s0, ${BASE}; li s1, ${turns}; 9: ${body}; addi s1, s1, -1; bnez s1, 9b`,
    plain: [
      "ld a0, %(s0)", "lbu a1, @(s0)", "lw a2, %(s0)", "sd a1, %(s0)", "sh a0, %(s0)", "sb a2, @(s0)",
      "add a0, a0, a1", "xor a1, a1, a2", "mul a2, a0, s1", "andi t0, a0, 1; beqz t0, 1f; addi a1, a1, #; 1:",
      "jal 1f; j 2f; 1: sw a0, %(s0); ret; 2:", ".option rvc; c.addi a0, #; .option norvc",
    ],
    more: [
      "ld a0, @(s0)", "sd a2, @(s0)", "lw zero, @(s0)", "fld fa0, @(s0); fadd.d fa1, fa1, fa0; fsd fa1, @(s0)",
      "addi t1, s0, %; amoadd.d a0, a1, (t1)", "addi t1, s0, %; amomaxu.w a1, a2, (t1)",
      "addi t1, s0, %; lr.d a2, (t1); add a2, a2, s1; sc.d a3, a2, (t1); add a0, a0, a3",
      "addi t1, s0, %; sc.w a3, a0, (t1); add a1, a1, a3", "sd a0, 8(s0); ld a1, 8(s0); ld a2, 8(s0)",
    ],
  },
  "x86-64": {
    loop: (body, turns) => `mov ebp, ${BASE}; mov esp, ${DATA + DATA_SIZE}; mov r15d, ${turns}; 9: ${body}; dec r15; jnz 9b`,
    plain: [
      "mov rax, [rbp+%]", "movzx ebx, byte ptr [rbp+@]", "mov [rbp+%], edx", "add [rbp+%], rax", "xor rdx, rbx",
      "not word ptr [rbp+%]", "push rax; pop qword ptr [rbp+%]", "push qword ptr [rbp+%]; pop rdx",
      "test al, 1; jz 1f; add ebx, #; 1:", "call 1f; jmp 2f; 1: mov [rbp+@], bl; ret; 2:",
      "lea rsi, [rbp+%]; lea rdi, [rbp+%]; movsq",
    ],
    more: [
      "adc [rbp+@], rax; pushfq; pop rbx", "sub [rbp+@], dl; sbb rax, rbx", "rcl dword ptr [rbp+@], #; setc bl",
      "lock xadd [rbp+@], rdx; seto al", "lock cmpxchg [rbp+@], ebx; setz dl", "xchg [rbp+@], rax",
      "lock cmpxchg16b [rbp+%]; setz bl", "cmpxchg8b [rbp+@]", "btc dword ptr [rbp+@], #; adc eax, 0",
      "shld [rbp+@], rax, #", "enter 16, #; leave", "cmovc rax, [rbp+@]",
      "mov r14, rsp; lea rsp, [rbp+@]; enter 16, #; leave; mov rsp, r14",
      ...["movsb", "movsq", "stosw", "lodsd", "cmpsb", "scasb"].flatMap((name) => ["cld", "std"].map((way) =>
        `lea rsi, [rbp+@]; lea rdi, [rbp+@]; mov ecx, #; ${way}; repne ${name}; cld; adc rbx, rcx`)),
      "movups xmm0, [rbp+@]; paddb xmm1, xmm0; movups [rbp+@], xmm1", "addsd xmm2, [rbp+@]; movsd [rbp+@], xmm2",
      "lea rdi, [rbp+@]; maskmovdqu xmm1, xmm0", "pextrw [rbp+@], xmm1, #", "stmxcsr [rbp+@]",
      "fld tbyte ptr [rbp+@]; fadd dword ptr [rbp+@]; fstp qword ptr [rbp+@]; fnstsw [rbp+@]",
      "fild dword ptr [rbp+@]; fsqrt; fistp word ptr [rbp+@]", "fldpi; fstp tbyte ptr [rbp+@]",
      "fld1; fnsave [rbp+256]; frstor [rbp+256]; fstp st(0)", "fxsave [rbp+512]; fxrstor [rbp+512]",
    ],
  },
};

/** The same pieces with 32-bit registers. The loop counts in memory, as no register is free. */
const narrowed = (piece: string) =>
  piece
    .replace(/\br([abcd]x|[sd]i|[sb]p)\b/g, "e$1")
    .replace(/(push|pop) qword/g, "$1 dword")
    .replace(/(movs|pushf)q/g, "$1d");
const TURNS = `dword ptr [${DATA + 0x3000}]`;
pieces.i386 = {
  loop: (body, turns) =>
    `mov ebp, ${BASE}; mov esp, ${DATA + DATA_SIZE}; mov ${TURNS}, ${turns}; 9: ${body}; dec ${TURNS}; jnz 9b`,
  plain: pieces["x86-64"].plain.map(narrowed),
  more: [...pieces["x86-64"].more.filter((piece) => !/r14|16b/.test(piece)).map(narrowed), "pushad; popad"],
};

function program(name, random: Random, choices: string[], turns: number) {
  const fill = {
    "@": () => random.between(-24, 24),
    "%": () => 16 * random.between(-3, 3),
    "#": () => random.between(1, 5),
  };
  const shuffled = choices.map((piece) => [random.below(1000), piece] as const).sort(([a], [b]) => a - b);
  const body = shuffled.map(([, piece]) => piece.replace(/[@%#]/g, (mark) => `${fill[mark]()}`)).join("\n");
  return assemble(name, pieces[name].loop(`\n${body}\n`, turns));
}

async function start(name, code, data, engine?) {
  const started = await machineWith(name, code, { engine });
  started.memory.write(DATA, data);
  return started;
}

function stateOf({ machine, memory, registers }) {
  const values = registers.names.map((name) => `${name} ${registers.get(name)}`);
  return [machine.instructions, ...values, Buffer.from(memory.read(DATA, DATA_SIZE)).toString("hex")];
}

/** What the write events make of the data. */
function replay(data: Uint8Array, events: string[]) {
  const bytes = Buffer.from(data);
  for (const [kind, address, size, , value] of events.map((event) => event.split(" ")))
    if (kind === "write")
      bytes.set(
        Buffer.from(value.padStart(2 * Number(size), "0"), "hex").reverse(),
        parseInt(address, 16) - DATA,
      );
  return bytes.toString("hex");
}

const kinds = ["block", "code", "read", "write"];

for (const { name, tools } of allTargets) {
  const { plain, more } = pieces[name];

  describeWith(tools, `random programs on ${name}`, () => {
    test.each([1, 2])(
      "hooks change nothing, and hear the same under every engine (seed %d)",
      async (seed) => {
        const random = new Random(seed);
        const [code, data] = [program(name, random, [...plain, ...more], 12), random.bytes(DATA_SIZE)];
        const unhooked = await start(name, code, data, "interpreter");
        unhooked.go();
        const everything = await start(name, code, data, "interpreter");
        const all = listen(everything.machine, kinds);
        everything.go();
        expect(stateOf(everything)).toEqual(stateOf(unhooked));
        expect(all.filter((event) => event.startsWith("code")).length).toBe(unhooked.machine.instructions);
        expect(replay(data, all)).toBe(stateOf(unhooked).at(-1));

        for (const engine of engines) {
          const codeStart = CODE + random.below(code.length);
          const dataStart = BASE + random.between(-40, 40);
          const inCode = { start: codeStart, end: codeStart + random.between(1, 100) };
          const inData = { start: dataStart, end: dataStart + random.between(1, 30) };
          const hooked = await start(name, code, data, engine);
          const heard = kinds.map((kind, n) => listen(hooked.machine, [kind], n < 2 ? inCode : inData));
          hooked.go();
          expect(stateOf(hooked)).toEqual(stateOf(unhooked));
          const isIn = ([kind, address, size], n) => {
            const [first, { start, end }] = [parseInt(address, 16), n < 2 ? inCode : inData];
            return kind === kinds[n] && first < end && first + (n < 2 ? 1 : Number(size)) > start;
          };
          expect(heard).toEqual(kinds.map((_, n) => all.filter((event) => isIn(event.split(" "), n))));
          hooked.machine.dispose();
        }
      },
    );

    test("hooks that come and go in hot code change nothing", async () => {
      const random = new Random(4);
      const [code, data] = [program(name, random, plain, 40_000), random.bytes(DATA_SIZE)];
      const [unhooked, hooked] = [await start(name, code, data), await start(name, code, data)];
      unhooked.go();
      while (hooked.go({ maxInstructions: 200_000 }) !== "until") {
        const hook = jest.fn();
        const remove = hooked.machine.hook(random.pick(kinds), hook);
        if (hooked.go({ maxInstructions: 100 }) !== "until") expect(hook).toHaveBeenCalled();
        remove();
      }
      expect(stateOf(hooked)).toEqual(stateOf(unhooked));
    });

    testWith(["unicorn"], "the events are Unicorn's", async () => {
      const random = new Random(5);
      const [code, data] = [program(name, random, [...plain, ...plain], 10), random.bytes(DATA_SIZE)];
      const { machine, go, end } = await start(name, code, data);
      const ours = listen(machine, kinds);
      go();

      const unicorn = new Unicorn(architectures[name]);
      const theirs: string[] = [];
      unicorn.map(CODE, 0x20000, ALL_ACCESS);
      unicorn.write(CODE, code);
      unicorn.write(DATA, data);
      for (const kind of kinds) unicorn.hook(kind, (...event) => theirs.push(line(kind, ...event)));
      const { error } = unicorn.run(CODE, end);
      unicorn.close();
      expect(error).toBeUndefined();
      expect(ours).toEqual(theirs);
    });
  });
}
