// What x87.rows.ts cannot show with one instruction at a time, or where CPUs differ and the manuals are the judge.

import { Decoder, DecoderOptions, Mnemonic } from "iced-x86";
import { Cpu } from "../../cpu/cpu.js";
import { helpers } from "../../cpu/ir/helper.js";
import { x86_64, x86Decoder } from "../../cpu/x86/index.js";
import * as slots from "../../cpu/x86/slots.js";
import { restoreFxImage, saveFxImage } from "../../cpu/x86/x87/image.js";
import { AddressSpace } from "../../memory/address-space.js";
import { EXECUTE, PAGE_SIZE, READ, WRITE } from "../../memory/page.js";
import { isLong } from "../support/depth.js";
import { describeWith } from "../support/toolchain.js";
import {
  ARITHMETIC_FLAGS,
  DATA,
  expectAgreement,
  onRealCpu,
  oracleTools,
  QuickRandom,
  State,
} from "./oracle.js";
import { anyPair, extended, near, ordinaryValue } from "./x87-operands.js";

const bytesOf = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex");
const ALL_CODES = 0x4700;

/** A control word, at rdi, that unmasks division by zero. */
const UNMASKED = 0x037bn;
const FLDCW = "D92F";
// fldz; fld1; fdiv st, st(1)
const DIVIDE = "D9EE D9E8 D8F1";
/** Code that divides by zero, and the length of its last instruction if that delivers the exception. */
const deliveries: [name: string, hex: string, last: number | undefined][] = [
  ["nop, fwait", `${FLDCW} ${DIVIDE} 90 9B`, 1],
  ["fnstcw, fwait", `${FLDCW} ${DIVIDE} D93F 9B`, 1],
  ["fld1", `${FLDCW} ${DIVIDE} D9E8`, 2],
  ["fldcw", `${FLDCW} ${DIVIDE} ${FLDCW}`, 2],
  ["emms", `${FLDCW} ${DIVIDE} 0F77`, 2],
  ["fldcw that unmasks it, fwait", `${DIVIDE} ${FLDCW} 9B`, 1],
  ["fnclex, fwait", `${FLDCW} ${DIVIDE} DBE2 9B`, undefined],
  ["fninit, fwait", `${FLDCW} ${DIVIDE} DBE3 9B`, undefined],
];

/** Instructions by how many registers they need and how many they add. `i` is a register in use; rdi has a place for each format. */
const steps: [needs: number, adds: number, hex: (i: (first: number) => string) => string][] = [
  // fld1; fldz; fld of a float, a double and an extended; fild; fld st(i)
  ...["D9E8", "D9EE", "D907", "DD4708", "DB6F10", "DB4720"].map((hex) => [0, 1, () => hex]),
  [1, 1, (i) => `D9${i(0xc0)}`],
  // fstp and fistp to the same places; fstp st(i)
  ...["D91F", "DD5F08", "DB7F10", "DB5F20"].map((hex) => [1, -1, () => hex]),
  [1, -1, (i) => `DD${i(0xd8)}`],
  // fchs; fabs; fabs and fsqrt; fst of a double; fadd of a float; fnstsw
  ...["D9E0", "D9E1", "D9E1 D9FA", "DD5708", "D807", "D9E4 DD7F28"].map((hex) => [1, 0, () => hex]),
  // fadd, fmul, fsub and fdivr, into st(0) and with a pop
  ...[0xc0, 0xc8, 0xe0, 0xf8].flatMap((modrm) => [
    [1, 0, (i) => `D8${i(modrm)}`],
    [2, -1, (i) => `DE${i(modrm)}`],
  ]),
  // fxch; fucomi and fcmovb
  [1, 0, (i) => `D9${i(0xc8)}`],
  [1, 0, (i) => `DB${i(0xe8)} DA${i(0xc0)}`],
  // A cast as GCC writes it: fldcw, fistp, fldcw.
  [1, -1, () => "D96F30 DB5F20 D96F32"],
];

test("every encoding from D8 to DF has iced-x86's mnemonic, or is illegal for both", () => {
  const ours = [];
  const theirs = [];
  for (let code = 0xd800; code <= 0xdfff; code++) {
    const bytes = Uint8Array.of(code >> 8, code, 0, 0, 0, 0, 0, 0);
    const decoder = new Decoder(64, bytes, DecoderOptions.None);
    const { mnemonic, length, isInvalid } = decoder.decode();
    decoder.free();
    theirs.push(
      `${code.toString(16)} ${isInvalid ? "illegal-instruction" : `${Mnemonic[mnemonic].toLowerCase()} ${length}`}`,
    );
    try {
      const decoded = x86Decoder().decode({ byte: (i) => bytes[i] });
      ours.push(`${code.toString(16)} ${decoded.mnemonic} ${decoded.length}`);
    } catch (error) {
      ours.push(`${code.toString(16)} ${error.kind}`);
    }
  }
  expect(ours).toEqual(theirs);
});

describeWith(oracleTools, "x87 code runs as on the real CPU:", () => {
  const random = new QuickRandom("x87");

  /** With the values on the stack, and rdi at writable memory. */
  function start(values: bigint[]) {
    const state = State.random(random);
    if (!onRealCpu) state.rflags &= ~ARITHMETIC_FLAGS;
    state.x87Status = 0;
    state.x87Tags = (1 << values.length) - 1;
    values.forEach((value, i) => state.setSt(i, value));
    state.setGpr(slots.RDI, DATA);
    return state;
  }

  function trial(name: string, hex: string, starts: State[], ignored = ALL_CODES) {
    const mask = (...outcomes) => {
      for (const outcome of outcomes.slice(0, 2)) outcome.x87Status &= onRealCpu ? ~ignored : 0x3800;
    };
    return { name, code: bytesOf(hex), starts, mask };
  }

  // qemu-x86_64 delivers no x87 exception. The same cases run against the manuals below.
  if (onRealCpu) {
    test("an unmasked exception waits for the next instruction that waits", () => {
      const trials = deliveries.map(([name, hex]) => {
        const state = start([]);
        state.store(DATA, UNMASKED, 2);
        return trial(name, hex, [state]);
      });
      expect(Object.keys(expectAgreement(trials)).sort()).toEqual(["end", "floating-point"]);
    });
  }

  test("partial remainders, repeated, give the remainder and the quotient's last bits", () => {
    const far = () => [near(random, random.between(60, 3000)), near(random, random.between(-200, 10))];
    const starts = Array.from({ length: 200 }, () => start(far()));
    // again: fprem; fnstsw ax; test ah, 4; jnz again; xor eax, eax; add eax, eax
    expectAgreement(
      ["D9F8", "D9F5"].map((step) => trial(step, `${step} DFE0 F6C404 75F7 31C0 01C0`, starts, 0)),
    );
  });

  /** Mostly, it neither overflows nor underflows the stack. */
  function sequence(length: number) {
    let [hex, depth] = ["", 3];
    while (length > 0) {
      const [needs, adds, write] = random.pick(steps);
      if ((depth < needs || depth + adds > 8) && !(onRealCpu && random.chance(0.02))) continue;
      const inUse = Math.max(depth, 1);
      hex += write((first) => (first + random.below(inUse)).toString(16));
      depth = Math.min(Math.max(depth + adds, 0), 8);
      length--;
    }
    return hex;
  }

  // qemu-x86_64 has its own NaNs, which these soon meet.
  if (onRealCpu) {
    test("sequences that rely on what their earlier instructions have tested", () => {
      const starts = Array.from({ length: 12 }, () => {
        const state = start([]);
        state.x87Status = random.below(8) << 11;
        state.x87Tags = (((7 * 0x101) << state.top) >> 8) & 0xff;
        for (let i = 0; i < 3; i++) state.setSt(i, ordinaryValue(random));
        state.store(DATA, 0x4009_21fb_5444_2d18_0000_0000_3fc0_0001n, 16);
        state.store(DATA + 16, ordinaryValue(random), 10);
        state.store(DATA + 48, 0x037f_0f7fn, 4);
        return state;
      });
      const codes = Array.from({ length: isLong ? 600 : 40 }, () => sequence(random.between(3, 30)));
      expectAgreement(codes.map((hex) => trial(hex, hex, starts)));
    });
  }

  test("one block sees its own x87 and MMX writes", () => {
    const starts = Array.from({ length: 100 }, () =>
      start(onRealCpu ? anyPair(random) : [extended(0), extended(3)]),
    );
    // movq rax, mm0; emms; movq rbx, mm7; emms; fld1; movq rcx, mm7
    const shared = "480F7EC0 0F77 480F7EFB 0F77 D9E8 480F7EF9";
    // fld st(1); fmul st, st(1); fxch st(2); fstp tword [rdi]; fld tword [rdi]; fucomi st(1); fcmovb st, st(2); faddp
    const chain = "D9C1 D8C9 D9CA DB3F DB2F DBE9 DAC2 DEC1";
    expectAgreement([trial("shared registers", chain + shared, starts), trial("chain", chain, starts)]);
  });
});

describe.each(["interpreter", "jit"])("under the %s", (engine) => {
  const CODE = 0x12_0000_1000;
  const OPERAND = 0x34_0000_2000;
  const IMAGE = 0x1_0000;
  const memory = new AddressSpace();
  memory.map(CODE, PAGE_SIZE, READ | WRITE | EXECUTE);
  for (const address of [OPERAND, IMAGE]) memory.map(address, PAGE_SIZE, READ | WRITE);
  const cpu = new Cpu(x86_64, memory, { engine });
  const initial = cpu.save();

  function load(hex: string) {
    cpu.restore(initial);
    cpu.pc = BigInt(CODE);
    cpu.set(slots.rsi, OPERAND);
    cpu.set(slots.rdi, IMAGE);
    memory.write(CODE, bytesOf(`${hex} 0F05`));
  }

  /** Returns the memory at rdi. */
  function run(hex: string) {
    load(hex);
    memory.write(IMAGE, new Uint8Array(512).fill(0xaa));
    expect(cpu.run(100).kind).toBe("system-call");
    return Buffer.from(memory.read(IMAGE, 512));
  }

  test.each(deliveries)("a division by zero is followed by %s", (_, hex, last) => {
    load(hex);
    memory.writeUint(IMAGE, 2, UNMASKED);
    const stop = cpu.run(100);
    const end = CODE + bytesOf(hex).length;
    expect([stop.fault?.kind ?? stop.kind, Number(cpu.pc)]).toEqual(
      last ? ["floating-point", end - last] : ["system-call", end + 2],
    );
  });

  test("ordinary numbers need no call to the host", () => {
    memory.write(OPERAND, new Uint8Array(Float64Array.of(3, 100).buffer));
    memory.writeUint(OPERAND + 16, 4, 0x037f_0f7fn);
    const spies = helpers.map((helper) => jest.spyOn(helper, "run"));
    // fld qword [rsi+8]; fdiv qword [rsi]; fld st0; fsqrt; fld1; faddp; fxch; fmul st, st(1); fucomi st(1)
    // fldcw [rsi+16]; fistp dword [rdi]; fldcw [rsi+18]; fstp dword [rdi+4]
    const result = run("DD4608 DC36 D9C0 D9FA D9E8 DEC1 D9C9 D8C9 DBE9 D96E10 DB1F D96E12 D95F04");
    const called = helpers.filter((_, i) => spies[i].mock.calls.length > 0).map(({ name }) => name);
    jest.restoreAllMocks();
    expect(called).toEqual([]);
    expect([result.readInt32LE(0), result.readFloatLE(4)]).toEqual([
      225,
      Math.fround(Math.sqrt(100 / 3) + 1),
    ]);
  });

  // nop; fld qword [rsi]; fnclex. The last is a control instruction, and leaves no trace.
  const LOAD = "90 DD06 DBE2";

  test("images point to the last instruction and its operand, as the manuals lay them out", () => {
    expect(run(`${LOAD} D937`).subarray(12, 24)).toEqual(bytesOf("01100000 0000 0605 00200000"));
    expect(run(`${LOAD} 66D937`).subarray(6, 15)).toEqual(bytesOf("0110 0000 0020 0000 AA"));
    expect(run(`${LOAD} 0FAE07`).subarray(6, 24)).toEqual(bytesOf("0605 0110000000000000 0020000000000000"));
    expect(run(`${LOAD} 480FAE07`).subarray(6, 24)).toEqual(
      bytesOf("0605 0110000012000000 0020000034000000"),
    );
  });

  test("the pointers come back with an image, and FNINIT clears them", () => {
    // fnsave [rdi]; frstor [rdi]; fnstenv [rdi]
    expect(run(`${LOAD} DD37 DD27 D937`).subarray(12, 24)).toEqual(bytesOf("01100000 0000 0605 00200000"));
    expect(run(`${LOAD} DBE3 480FAE07`).subarray(6, 24)).toEqual(Buffer.alloc(18));
  });

  test("FXSAVE offers every bit of MXCSR, and leaves the end of its image alone", () => {
    const image = run("480FAE07");
    expect(image.subarray(24, 32)).toEqual(bytesOf("801F0000 FFFF0000"));
    expect(image.subarray(416)).toEqual(Buffer.alloc(96, 0xaa));
  });

  test("the host saves and restores the image that the guest does", () => {
    const image = run(`${LOAD} D9EB 480FAE07`).fill(0, 416);
    const { registers } = cpu.save();
    expect(Buffer.from(saveFxImage(cpu.state))).toEqual(image);
    const noise = run("");
    expect(() => restoreFxImage(cpu.state, noise)).toThrow("MXCSR has a reserved bit set");
    restoreFxImage(cpu.state, image);
    const x87Part = (all: Uint8Array) => all.subarray(slots.xmm[0].address - slots.rax.address);
    expect(x87Part(cpu.save().registers)).toEqual(x87Part(registers));
  });

  test("a partial remainder leaves the exponents a multiple of 32 apart, as AMD's manual has it", () => {
    // 2^100 by 3: the exponents are 99 apart, so the divisor is 3 × 2^64, which leaves 2^64.
    memory.write(OPERAND, new Uint8Array(Float64Array.of(3, 2 ** 100).buffer));
    // fld qword [rsi]; fld qword [rsi+8]; fprem; fnstsw [rdi+8]; fstp qword [rdi]
    const result = run("DD06 DD4608 D9F8 DD7F08 DD1F");
    expect([result.readDoubleLE(0), result.readUInt16LE(8) & ALL_CODES]).toEqual([2 ** 64, 0x400]);
  });
});
