import { Trap } from "../../cpu/fault.js";
import { isLong } from "../support/depth.js";
import { compile, describeWith, Random, riscv64, runTool } from "../support/toolchain.js";
import { decode, encode, encodeFor } from "./encode.js";
import { opcodeOf, opcodes } from "./operands.js";
import { lengthOf } from "./trial.js";
import { rv32, rv64, type Width, widths } from "./width.js";

interface Disassembly {
  mnemonic: string;
  operands: string;
}

/** What GNU objdump makes of each instruction, or undefined if nothing. Each is padded to four bytes. */
function disassemble(width: Width, words: number[]): (Disassembly | undefined)[] {
  const lines = words.map((word) =>
    lengthOf(word) === 4 ? `.insn 4, ${word >>> 0}` : `.insn 2, ${word}; c.nop`,
  );
  const flags = ["-c", ...width.compilerFlags];
  const object = compile({ name: "words.o", language: "assembly", code: lines.join("\n"), flags });
  const listing = runTool("objdump", ["-dz", "--no-show-raw-insn", "-M", "no-aliases,numeric", object]);
  const found = [];
  for (const [, address, mnemonic, operands] of listing.matchAll(/^ *([0-9a-f]*[048c]):\t(\S+)\t?(\S*)/gm)) {
    found[parseInt(address, 16) / 4] = mnemonic.startsWith(".") ? undefined : { mnemonic, operands };
  }
  expect(found).toHaveLength(words.length);
  return found;
}

/** Undefined for an illegal word. */
function tryDecode(width: Width, word: number) {
  try {
    return decode(width, word);
  } catch (error) {
    if (error instanceof Trap && error.kind === "illegal-instruction") return undefined;
    throw error;
  }
}

/** RV32 reserves shifts by 32 and more, and objdump names them. */
const isLongShift = (listed: Disassembly | undefined) =>
  /^(c\.)?(s[lr][la]|ror|bclr|bext|binv|bset)i$/.test(listed?.mnemonic) &&
  Number(listed.operands.split(",").at(-1)) >= 32;

/** The manual's mnemonic for a 32-bit word, or undefined if it is illegal in user mode. */
function expectedMnemonic({ xlen }: Width, word: number, listed: Disassembly | undefined) {
  const funct3 = (word >> 12) & 7;
  // The unused fields of the fences are to be ignored, and objdump wants them zero.
  if (opcodeOf(word) === "MISC_MEM") return ["fence", "fence.i"][funct3];
  if (opcodeOf(word) === "SYSTEM" && funct3 === 0 && !/^e(call|break)$/.test(listed?.mnemonic))
    return undefined;
  if (xlen === 32 && isLongShift(listed)) return undefined;
  if (listed?.mnemonic === "unimp") return "csrrw";
  return listed?.mnemonic.replace(/\.(aq|rl|aqrl)$/, "");
}

/** objdump knows the exact conversions only with rounding mode 0, and passes the reserved modes elsewhere. */
function withPlainRounding(word: number) {
  const row = rv64.instructions.find(({ mask, match }) => (word & mask) === match);
  return row && /^(OP_FP|N?M(ADD|SUB))$/.test(opcodeOf(word)) && (row.mask & 0x7000) === 0
    ? word & ~0x7000
    : word;
}

function expectMnemonicsOfObjdump(width: Width, words: number[]) {
  const listed = disassemble(width, words);
  const wrong = words.flatMap((word, i) => {
    const [ours, theirs] = [tryDecode(width, word)?.mnemonic, expectedMnemonic(width, word, listed[i])];
    return ours === theirs ? [] : [`${(word >>> 0).toString(16)} is ${theirs}, not ${ours}`];
  });
  expect(wrong.slice(0, 20)).toEqual([]);
}

/** The manual's expansion of a compressed instruction, from objdump's text for it. */
function expansionOf({ mnemonic, operands }: Disassembly) {
  const name = mnemonic.slice("c.".length);
  const [a, b] = operands.split(",");
  if (/^f?[ls][wd](sp)?$/.test(name)) return `${name.replace("sp", "")} ${operands}`;
  if (/^s[lr][la]i64$/.test(name)) return `${name.replace("64", "")} ${a},${a},0x0`;
  const special = {
    addi4spn: `addi ${operands}`,
    addi16sp: `addi ${a},${a},${b}`,
    li: `addi ${a},x0,${b}`,
    lui: `lui ${operands}`,
    mv: `add ${a},x0,${b}`,
    j: `jal x0,${a}`,
    jal: `jal x1,${a}`,
    jr: `jalr x0,0(${a})`,
    jalr: `jalr x1,0(${a})`,
    beqz: `beq ${a},x0,${b}`,
    bnez: `bne ${a},x0,${b}`,
    ebreak: "ebreak ",
  };
  return special[name] ?? `${name} ${a},${a},${b}`;
}

const range = (count: number) => Array.from({ length: count }, (_, i) => i);

test.each(widths)("no two of $name's 32-bit rows overlap", ({ instructions }) => {
  const overlapping = instructions.flatMap((a, i) =>
    instructions
      .slice(i + 1)
      .filter((b) => ((a.match ^ b.match) & a.mask & b.mask) === 0)
      .map((b) => [a.mnemonic, b.mnemonic]),
  );
  expect(overlapping).toEqual([]);
});

test("RV32 refuses each row that only RV64 has, and says so", () => {
  const own = new Set(rv32.instructions.map(({ mnemonic }) => mnemonic));
  const words = rv64.instructions.filter(({ mnemonic }) => !own.has(mnemonic)).map(({ match }) => match);
  expect(words.length).toBeGreaterThan(40);
  for (const word of words) expect(() => decode(rv32, word)).toThrow("only RV64 has");
});

for (const width of widths)
  describeWith(riscv64.tools, `${width.name}'s decoder agrees with GNU objdump`, () => {
    // Most of these words are illegal, and a stack trace for each would be most of the time.
    const { stackTraceLimit } = Error;
    beforeAll(() => void (Error.stackTraceLimit = 0));
    afterAll(() => void (Error.stackTraceLimit = stackTraceLimit));

    test("on each row, and on each word one bit away from it", () => {
      const random = new Random("rows");
      const words = width.instructions.flatMap(({ mnemonic }) => {
        const word = encodeFor(width, mnemonic, {}, random.below(2 ** 32));
        return [word, ...range(30).map((bit) => word ^ (4 << bit))];
      });
      // An opcode that ends in five ones starts a longer instruction.
      expectMnemonicsOfObjdump(width, words.filter((word) => (word & 0x1f) !== 0x1f).map(withPlainRounding));
    });

    if (width === rv64 || isLong)
      test("on every value of the fields that select an instruction", () => {
        const selectsByRs2 = (opcode: string, funct3: number) =>
          opcode === "OP_FP" ? funct3 < 2 : opcode.startsWith("OP_IMM") && funct3 % 4 === 1;
        const words = Object.entries(opcodes).flatMap(([name, opcode]) =>
          range(8).flatMap((funct3) => {
            const upper = selectsByRs2(name, funct3) ? range(4096) : range(128).map((funct7) => funct7 << 5);
            return upper.map((bits) => (bits << 20) | (funct3 << 12) | opcode);
          }),
        );
        expectMnemonicsOfObjdump(width, [...words, 0x0010_0073].map(withPlainRounding));
      });

    test("on the mnemonic and the operands of all 49,152 compressed encodings", () => {
      const halves = range(0x10000).filter((half) => lengthOf(half) === 2);
      const decoded = halves.map((half) => tryDecode(width, half));
      const expanded = disassemble(
        width,
        decoded.map((instruction) => instruction?.fields.word ?? encode("addi")),
      );
      const wrong = disassemble(width, halves).flatMap((listed, i) => {
        // The manual reserves these, and objdump gives them names.
        const reserved =
          listed === undefined ||
          (width === rv32 && isLongShift(listed)) ||
          listed.mnemonic === "c.unimp" ||
          (listed.mnemonic === "c.addi16sp" && listed.operands === "x2,0");
        const theirs = reserved ? "illegal" : `${listed.mnemonic.replace("64", "")}: ${expansionOf(listed)}`;
        const ours = decoded[i]
          ? `${decoded[i].mnemonic}: ${expanded[i]?.mnemonic} ${expanded[i]?.operands}`
          : "illegal";
        return ours === theirs ? [] : [`${halves[i].toString(16)} is ${theirs}, not ${ours}`];
      });
      expect(halves).toHaveLength(49_152);
      expect(wrong.slice(0, 20)).toEqual([]);
    });
  });
