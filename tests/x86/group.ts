/**
 * Makes trials from rows of the instruction table. Each `NAME.rows.ts` in or below this folder exports `groups`, and
 * rows.test.ts runs them all and checks that they leave no row out. For one file: `npx jest tests/x86/rows -t NAME`.
 *
 *     export const groups: Group[] = [
 *       {
 *         name: "packed shifts",
 *         rows: rowsWhere((row) => /^ps[lr][la]/.test(row.mnemonic)),
 *         everyImm8: true,
 *         prepare: (s) => s.set(1, BigInt(s.random.below(70))),
 *       },
 *     ];
 */
import { readdirSync } from "node:fs";
import { basename } from "node:path";
import type { X86Definition } from "../../cpu/x86/definition.js";
import { instructions } from "../../cpu/x86/index.js";
import { isLong } from "../support/depth.js";
import { type Choices, type Form, rowName, tryEncode } from "./encode.js";
import { is64Bit, mode, wordBytes } from "./mode.js";
import { onRealCpu } from "./native.js";
import { QuickRandom } from "./random.js";
import { Sample } from "./sample.js";
import type { Outcome } from "./state.js";
import { newCodeAddress, type Trial } from "./trial.js";

export type { Form, Sample };

export interface Group {
  name: string;
  /** From `rowsWhere`, or straight from the function that defines them. A row may be in several groups. */
  rows: readonly X86Definition[];
  /** Encodings per row, by default 12, or 4 in `npm test`. They go round the sizes, and register and memory. */
  forms?: number;
  /** Starts per encoding, 16 by default, and half as many in `npm test`; each costs about 30 µs. */
  starts?: number;
  /** Gives a row that ends in an immediate byte 256 encodings, one for each; an eighth in `npm test`. */
  everyImm8?: boolean;
  /** Fixes parts of a row's nth encoding. */
  choose?(row: X86Definition, n: number, random: QuickRandom): Partial<Choices>;
  /** Turns down an encoding, for another in its place. */
  accept?(form: Form): boolean;
  /** For a memory operand whose row does not say. Addresses mostly have this alignment. */
  memory?: { size?: number; alignment?: number };
  /** Sets operands and other state. */
  prepare?(sample: Sample): void;
  /** The bits of rflags that the manuals leave undefined. */
  undefinedFlags?(sample: Sample): number;
  /** Called where two outcomes differ, to make equal whatever else is undefined or approximate. */
  mask?(actual: Outcome, expected: Outcome, sample: Sample): void;
}

export const rowFiles = () =>
  readdirSync(__dirname, { recursive: true })
    .filter((name) => name.endsWith(".rows.ts"))
    .map((name) => ({ name: basename(name, ".rows.ts"), ...jest.requireActual(`./${name}`) }));

export const rowsWhere = (test: (row: X86Definition) => boolean) => instructions(wordBytes).filter(test);
/** qemu 7.2 lacks the second encoding of TEST. */
export const oracleHas = (row: X86Definition) =>
  mode.compares(row) && (onRealCpu || row.mnemonic !== "test" || !row.modrm?.match);
/** The rows whose whole mnemonic matches. */
export const rowsNamed = (pattern: string) =>
  rowsWhere((row) => new RegExp(`^(${pattern})$`).test(row.mnemonic));

const [USUAL_FORMS, IMM8_FORMS] = isLong ? [12, 256] : [4, 32];
/** Both modes run the same semantics, so `npm test` gives i386 only a few encodings of a row. */
const MOST_FORMS = isLong || is64Bit ? Infinity : mode.runsTwin ? 1 : 3;
/** It is odd, so 256 steps meet every byte, and 32 every value of the low five bits. */
const IMM8_STRIDE = 37;

function nthForm(group: Group, row: X86Definition, n: number, random: QuickRandom, address: number) {
  for (let tries = 0; tries < 200; tries++) {
    // Other rows, or the group, may rule out what is due.
    const due = tries < 20 && {
      size: [4, 8, 2][n % 3],
      memory: (n + (n >> 4)) % 2 === (is64Bit ? 1 : 0),
      rm: row.operands.some(({ where }) => where === "T") ? n % 8 : undefined,
    };
    const immediate = group.everyImm8
      ? (size: number) => (size === 1 ? (n * IMM8_STRIDE) & 0xff : undefined)
      : undefined;
    const form = tryEncode(row, random, { address, ...due, immediate, ...group.choose?.(row, n, random) });
    if (form !== undefined && (group.accept?.(form) ?? true)) return form;
  }
  throw new Error(`found no encoding for ${rowName(row)}`);
}

let rowsByName: Map<string, X86Definition>;

export function trialsOf(group: Group, given: X86Definition): Trial[] {
  rowsByName ??= new Map(instructions(wordBytes).map((row) => [rowName(row), row]));
  const name = rowName(given);
  const row = rowsByName.get(name);
  if (row === undefined) throw new Error(`${name} is not in the instruction table`);
  const random = new QuickRandom(group.name + name + (process.env.ELFHOST_SEED ?? ""));
  const last = row.operands.at(-1);
  const forms =
    group.everyImm8 && last?.where === "I" && last.size === "b" ? IMM8_FORMS : (group.forms ?? USUAL_FORMS);
  const starts = Math.ceil((group.starts ?? 16) / (isLong ? 1 : 2));
  return Array.from({ length: Math.min(forms, MOST_FORMS) }, (_, n) => {
    const address = newCodeAddress();
    const form = nthForm(group, row, n, random, address);
    const samples: Sample[] = [];
    for (let i = 0; i < starts; i++) {
      samples.push(new Sample(form, random, n * starts + i, group.memory));
      group.prepare?.(samples[i]);
    }
    return {
      name,
      address,
      code: form.bytes,
      starts: samples.map((sample) => sample.state),
      describe: (i) => samples[i].describe(),
      mask(actual, expected, i) {
        const flags = group.undefinedFlags?.(samples[i]) ?? 0;
        actual.rflags &= ~flags;
        expected.rflags &= ~flags;
        group.mask?.(actual, expected, samples[i]);
      },
    };
  });
}
