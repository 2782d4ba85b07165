// Encodings and starts for each integer row.
import { isLong } from "../support/depth.js";
import { Random } from "../support/random.js";
import { decode, encodeFor } from "./encode.js";
import { edgeAddressesOf, edgeImmediates, edgeIntegers, opcodeOf, randomInteger } from "./operands.js";
import { DATA, SCRATCH, type State, state, type Trial } from "./trial.js";
import { rv64, type Width } from "./width.js";

export const times = <T>(count: number, make: () => T) => Array.from({ length: count }, make);
const distinct = (width: Width, values: bigint[]) => [...new Set(values.map(width.fit))];

/** Starts that suit the word's opcode. `thorough` adds every edge case to the random ones. */
function startsFor(width: Width, word: number, random: Random, thorough: boolean) {
  const { fields } = decode(width, word);
  const edges = distinct(width, edgeIntegers);
  const start = (a: bigint, b = randomInteger(random), scratch?: Uint8Array) =>
    state({ x: { [fields.rs2]: b, [fields.rs1]: a }, scratch });
  const at = (offset: number) => (address: bigint) => start(address - BigInt(offset));
  const addresses = () =>
    thorough
      ? distinct(width, edgeAddressesOf(width))
      : times(4, () => BigInt(random.pick([DATA, width.high]) + random.below(4000)));
  const pairs = () => [
    ...(thorough ? edges.flatMap((a) => edges.map((b) => [a, b])) : []),
    ...times(thorough ? 40 : 6, () => times(2, () => randomInteger(random))),
  ];
  const inMemory = (value: bigint) => new Uint8Array(BigUint64Array.of(value).buffer);
  switch (opcodeOf(fields.word)) {
    case "LOAD":
    case "LOAD_FP":
      return addresses().map(at(fields.immI));
    case "STORE":
    case "STORE_FP":
      return addresses().map(at(fields.immS));
    case "JALR":
      return [0n, 0x4000_0000n, 0x4000_0003n, 0x7_0000_0001n, BigInt(DATA)].map(at(fields.immI));
    case "AMO":
      return [...addresses().map(at(0)), ...pairs().map(([a, b]) => start(BigInt(SCRATCH), b, inMemory(a)))];
    case "OP":
    case "OP_32":
    case "BRANCH":
      return pairs().map(([a, b]) => start(a, b));
    case "OP_IMM":
    case "OP_IMM_32":
      return [...edges, ...times(thorough ? 100 : 4, () => randomInteger(random))].map((a) => start(a));
    default:
      return [state()];
  }
}

/** A jump to itself would never end, and one into its own second half would run half a word. */
function isSafe(width: Width, word: number) {
  const { fields } = decode(width, word);
  const offset = { BRANCH: fields.immB, JAL: fields.immJ }[opcodeOf(fields.word)];
  return offset !== 0 && offset !== 2;
}

/** qemu 7.2 lets ctzw count on into the upper half. system.test.ts has the manual's answer. */
function qemuIsWrong(width: Width, word: number, { x }: State) {
  const { mnemonic, fields } = decode(width, word);
  return mnemonic === "ctzw" && x[fields.rs1] !== 0n && BigInt.asUintN(32, x[fields.rs1]) === 0n;
}

/** `npm test` takes every second start for RV32. */
const isTaken = (width: Width, start: number) => isLong || width === rv64 || start % 2 === 0;

export function trialsFor(width: Width, words: number[], random: Random): Trial[] {
  return [...new Set(words)]
    .filter((word) => isSafe(width, word))
    .map((word, i) => ({
      name: decode(width, word).mnemonic,
      code: [word],
      starts: startsFor(width, word, random, i === 0).filter(
        (start, n) => isTaken(width, n) && !qemuIsWrong(width, word, start),
      ),
    }));
}

/** As rd, rs1 and rs2: all different, each way of sharing one, and each as x0. Link registers are among them. */
// prettier-ignore
const registerChoices = [
  [10, 11, 12], [1, 1, 31], [13, 5, 13], [5, 14, 14], [2, 2, 2], [0, 1, 16], [17, 0, 18], [19, 20, 0],
];

function wordsFor(width: Width, { mnemonic, match }, random: Random) {
  const noise = () => random.below(2 ** 32);
  // In `npm test` a row takes the first choice, and its name picks every second one of the others.
  const parity = new Random(mnemonic).below(2);
  const choices = registerChoices.filter((_, n) => isLong || n === 0 || n % 2 === parity);
  const words = choices.map(([rd, rs1, rs2]) => encodeFor(width, mnemonic, { rd, rs1, rs2 }, noise()));
  const edges = (field: string, values: number[]) =>
    values.map((value) => encodeFor(width, mnemonic, { rd: 6, rs1: 7, rs2: 8, [field]: value }));
  const more = {
    OP_IMM: () => edges("immI", edgeImmediates),
    OP_IMM_32: () => edges("immI", edgeImmediates),
    LOAD: () => edges("immI", [0, 0x7ff, -0x800]),
    STORE: () => edges("immS", [0, 0x7ff, -0x800]),
    LUI: () => edges("immU", [0, 0x7fff_f000, 0x8000_0000, 0xffff_f000]),
    AUIPC: () => edges("immU", [0, 0x7fff_f000, 0x8000_0000, 0xffff_f000]),
    BRANCH: () => edges("immB", [4, 6, -2, 0xffe, -0x1000]),
    JAL: () => edges("immJ", [4, 6, -2, 0xf_fffe, -0x10_0000]),
  }[opcodeOf(match)];
  return [...words, ...(more?.() ?? [])];
}

export function rowTrials(width: Width, row): Trial[] {
  const random = new Random(row.mnemonic);
  return trialsFor(width, wordsFor(width, row, random), random);
}
