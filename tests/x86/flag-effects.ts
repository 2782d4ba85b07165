import type { Form } from "./encode.js";
import { ARITHMETIC_FLAGS as ALL, FLAG } from "./state.js";

// What the integer instructions do with the flags, by "Flags Affected" in the manuals.

const { CF, PF, AF, ZF, SF, OF } = FLAG;

const effects: [mnemonics: string, read: number, written: number, undefined: number][] = [
  ["add sub cmp neg xadd cmpxchg popcnt", 0, ALL, 0],
  ["adc sbb", CF, ALL, 0],
  ["and or xor test", 0, ALL, AF],
  ["inc dec", 0, ALL & ~CF, 0],
  ["mul imul", 0, ALL, SF | ZF | AF | PF],
  ["div idiv", 0, ALL, ALL],
  ["bt bts btr btc", 0, ALL & ~ZF, OF | SF | AF | PF],
  ["bsf bsr", 0, ALL, ALL & ~ZF],
  ["tzcnt lzcnt", 0, ALL, OF | SF | AF | PF],
  ["clc stc", 0, CF, 0],
  ["cmc", CF, CF, 0],
  ["sahf", 0, ALL & ~OF, 0],
  ["lahf", ALL & ~OF, 0, 0],
  ["rol ror", 0, CF | OF, 0],
  ["rcl rcr", CF, CF | OF, 0],
  ["shl sal shr sar shld shrd", 0, ALL, 0],
];
const byMnemonic = new Map(
  effects.flatMap(([names, ...sets]) => names.split(" ").map((name) => [name, sets])),
);
const effectsOf = (form: Form) => byMnemonic.get(form.row.mnemonic) ?? [0, 0, 0];

/** By the condition's code. */
export const flagsTested = (code: number) =>
  [OF, CF, ZF, CF | ZF, SF, PF, SF | OF, SF | OF | ZF][(code >> 1) & 7];

export const flagsRead = (form: Form) =>
  /^(set|cmov)/.test(form.row.mnemonic) ? flagsTested(form.row.opcode) : effectsOf(form)[0];

const isShift = (form: Form) => /^(ro[lr]|rc[lr]|s[ah][lr]|sh[lr]d)$/.test(form.row.mnemonic);
const maskedCount = (form: Form, count: number) => count & (form.operands[0].size === 8 ? 63 : 31);

export function undefinedFlags(form: Form, shiftCount: number) {
  if (!isShift(form)) return effectsOf(form)[2];
  const { mnemonic } = form.row;
  const bits = 8 * form.operands[0].size;
  const count = maskedCount(form, shiftCount);
  if (count === 0) return 0;
  const overflow = count === 1 ? 0 : OF;
  if (mnemonic[0] === "r") return overflow;
  if (mnemonic.endsWith("d")) return count > bits ? ALL : overflow | AF;
  return overflow | AF | (count >= bits && mnemonic !== "sar" ? CF : 0);
}

/** The flags that may be undefined after an instruction, whatever its operands hold. */
export function undefinedAfter(form: Form, before: number) {
  const [, written, spoiled] = effectsOf(form);
  if (!isShift(form)) return (before & ~written) | spoiled;
  const count = form.operands.length === 1 ? 1n : form.operands.at(-1).value;
  if (count === undefined) return before | undefinedFlags(form, 31);
  return maskedCount(form, Number(count)) === 0
    ? before
    : (before & ~written) | undefinedFlags(form, Number(count));
}
