import type { Form } from "./encode.js";
import { ARITHMETIC_FLAGS, FLAG } from "./state.js";

const { CF, PF, AF, ZF, SF, OF } = FLAG;

const always: [RegExp, number][] = [
  [/^(and|or|xor|test)$/, AF],
  [/^i?mul$/, SF | ZF | AF | PF],
  [/^i?div$/, ARITHMETIC_FLAGS],
  [/^bt[src]?$/, OF | SF | AF | PF],
  [/^bs[fr]$/, CF | OF | SF | AF | PF],
  [/^[tl]zcnt$/, OF | SF | AF | PF],
];

/** The flags that an integer instruction leaves undefined, by "Flags Affected" in the manuals. */
export function undefinedFlags({ row: { mnemonic }, operands }: Form, shiftCount: number) {
  if (!/^(ro[lr]|rc[lr]|s[ah][lr]|sh[lr]d)$/.test(mnemonic))
    return always.find(([pattern]) => pattern.test(mnemonic))?.[1] ?? 0;
  const bits = 8 * operands[0].size;
  const count = shiftCount & (bits === 64 ? 63 : 31);
  if (count === 0) return 0;
  const overflow = count === 1 ? 0 : OF;
  if (mnemonic[0] === "r") return overflow;
  if (mnemonic.endsWith("d")) return count > bits ? ARITHMETIC_FLAGS : overflow | AF;
  return overflow | AF | (count >= bits && mnemonic !== "sar" ? CF : 0);
}
