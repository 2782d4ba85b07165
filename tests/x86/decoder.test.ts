import { readFileSync, realpathSync } from "node:fs";
import { Code, CpuidFeature, Decoder, DecoderOptions, Instruction, Mnemonic } from "iced-x86";
import { Trap } from "../../cpu/fault.js";
import { instructions, x86Decoder } from "../../cpu/x86/index.js";
import { describeWith, runTool } from "../support/toolchain.js";
import { encode } from "./encode.js";
import { wordBytes } from "./mode.js";
import { target } from "./native.js";
import { QuickRandom } from "./random.js";

/** x86-64-v2, in iced's names. */
const LEVEL_2 = new Set(
  `INTEL8086 INTEL186 INTEL286 INTEL386 INTEL486 X64 CMOV CX8 CMPXCHG16B FPU FPU287 FPU387 FXSR MMX SSE SSE2 SSE3 SSSE3
   SSE4_1 SSE4_2 POPCNT MULTIBYTENOP PAUSE CLFSH CPUID TSC SYSCALL`.split(/\s+/),
);

/** Of that level but not implemented, by iced's codes: what concerns descriptors or the kernel. */
const LEFT_OUT =
  /^(Lar_|Lsl_|Ver[rw]_|S[gil]dt_|Str_|Smsw_|Sysret|Mov_(r(32|64)_)?[cd]r|Wbinvd|Reservednop_.*0F0D)/;
/** By word size: far transfers, and what Intel's CPUs lack in 32-bit mode. */
const LEFT_OUT_OF_MODE = { 8: /^((Call|Jmp)_m16|Retf|Iret|L[fgs]s_)/, 4: /^Syscall/ };
const isLeftOut = (code: string) => LEFT_OUT.test(code) || LEFT_OUT_OF_MODE[wordBytes].test(code);

/** Hints that later extensions gave names to. They do nothing here, under the names that they had before. */
const SYNONYMS = {
  cldemote: "reservednop",
  prefetchit0: "reservednop",
  prefetchit1: "reservednop",
  prefetchw: "prefetch",
  prefetchwt1: "prefetch",
};

function ours(bytes: Uint8Array, at: number) {
  try {
    return x86Decoder(wordBytes).decode({ byte: (i) => bytes[at + i] ?? 0 });
  } catch (error) {
    if (error instanceof Trap) return undefined;
    throw error;
  }
}

/** Walks code as iced decodes it, or in steps of `stride`. Returns an example of each kind of disagreement. */
function disagreements(bytes: Uint8Array, stride?: number) {
  const found = new Map<string, string>();
  const decoder = new Decoder(8 * wordBytes, bytes, DecoderOptions.None);
  const theirs = new Instruction();
  let agreed = 0;
  for (let at = 0; at < bytes.length; at += stride ?? theirs.length) {
    decoder.position = at;
    decoder.decodeOut(theirs);
    const name = Mnemonic[theirs.mnemonic].toLowerCase();
    const decoded = ours(bytes, at);
    let problem: string;
    if (decoded === undefined) {
      const isLevel2 = [...theirs.cpuidFeatures()].every((feature) => LEVEL_2.has(CpuidFeature[feature]));
      if (!theirs.isInvalid && isLevel2 && !isLeftOut(Code[theirs.code])) problem = `${name} is rejected`;
    } else if (decoded.mnemonic !== name && decoded.mnemonic !== SYNONYMS[name]) {
      problem = `${name} is taken for ${decoded.mnemonic}`;
    } else if (decoded.length !== theirs.length) problem = `${name} has the wrong length`;
    else agreed++;
    if (problem !== undefined && !found.has(problem))
      found.set(problem, Buffer.from(bytes.subarray(at, at + theirs.length)).toString("hex"));
  }
  decoder.free();
  theirs.free();
  return { agreed, problems: [...found].map((entry) => entry.join(": ")).sort() };
}

function textOf(library: string) {
  const path = realpathSync(runTool("g++", [`-print-file-name=${library}`], { target }).trim());
  const [, offset, size] = / \.text +PROGBITS +\w+ (\w+) (\w+)/.exec(
    runTool("readelf", ["-SW", path], { target }),
  );
  return readFileSync(path).subarray(parseInt(offset, 16), parseInt(offset, 16) + parseInt(size, 16));
}

describeWith(target.tools, "the decoder agrees with iced-x86, and rejects nothing of x86-64-v2, in", () => {
  test.each(["libc.so.6", "libm.so.6", "libstdc++.so.6"])("%s", (library) => {
    const { agreed, problems } = disagreements(textOf(library));
    expect(problems).toEqual([]);
    expect(agreed).toBeGreaterThan(50_000);
  });
});

const STRIDE = 24;

function inSlots(pieces: number[][], random: QuickRandom) {
  const bytes = Uint8Array.from({ length: STRIDE * pieces.length }, () => random.u32());
  pieces.forEach((piece, i) => bytes.set(piece, STRIDE * i));
  return bytes;
}

describe("the decoder agrees with iced-x86", () => {
  test("on forms of every row", () => {
    const random = new QuickRandom("forms");
    const forms = instructions(wordBytes).flatMap((row) =>
      Array.from({ length: 12 }, () => encode(row, random, { address: 0 }).bytes),
    );
    expect(disagreements(inSlots(forms, random), STRIDE)).toEqual({ agreed: forms.length, problems: [] });
  });

  test("on every opcode, with random prefixes before it and random bytes after it", () => {
    const random = new QuickRandom("bytes");
    const PREFIXES = [0x66, 0x66, 0xf2, 0xf3, 0x67, 0xf0, 0x2e, 0x64, 0x40, 0x41, 0x44, 0x48, 0x4f];
    const prefixes = () =>
      Array.from({ length: random.pick([0, 0, 1, 1, 1, 2, 3, random.below(15)]) }, () =>
        random.pick(PREFIXES),
      );
    const maps: [escape: number[], tries: number][] = [
      [[], 120],
      [[0x0f], 120],
      [[0x0f, 0x38], 20],
      [[0x0f, 0x3a], 20],
    ];
    const pieces = maps.flatMap(([escape, tries]) =>
      Array.from({ length: 256 * tries }, (_, i) => [...prefixes(), ...escape, i % 256]),
    );
    // The x87 opcodes go on in their second byte.
    for (let i = 0; i < 8 * 256; i++) pieces.push([0xd8 + (i >> 8), i % 256]);
    const { agreed, problems } = disagreements(inSlots(pieces, random), STRIDE);
    expect(problems).toEqual([]);
    expect(agreed).toBeGreaterThan(pieces.length / 3);
  });
});
