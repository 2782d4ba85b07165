import { NO_REGISTER } from "../instruction-set.js";
import type { X86Definition } from "./definition.js";
import { NONE, REX, RIP } from "./fields.js";
import type { X86Instruction } from "./instruction.js";
import { gpr, gsBase, xmm } from "./slots.js";

/** Common instructions that use no register but those they name, and treat all of them alike. */
const REGULAR =
  /^(c?mov.*|set.*|lea|nop|ad[dc]|sub|sbb|and|p?x?or|cmp|test|inc|dec|neg|not|s[ah][lr]|ro[lr]|bt[crs]?)$/;
/** The operands that they may have. */
const REGULAR_OPERANDS = "EGRMWVUZI";

/** Instructions that differ only in their fields and their registers. */
export interface InstructionFamily {
  readonly key: number;
  /** The slot addresses of the reg field, of r/m or the base, and of the index. */
  readonly first: number;
  readonly second: number;
  readonly third: number;
}

/** Numbers the families. An instruction that is not regular is a family of its own. */
export class InstructionFamilies {
  /** The keys of each regular row, by all else that its semantics can see. */
  private readonly byRow = new Map<X86Definition, Map<number, number> | null>();
  private keys = 0;

  of(decoded: X86Instruction): InstructionFamily {
    return (
      this.regular(decoded) ?? {
        key: this.keys++,
        first: NO_REGISTER,
        second: NO_REGISTER,
        third: NO_REGISTER,
      }
    );
  }

  private regular(decoded: X86Instruction): InstructionFamily | undefined {
    const { definition, modrm, rex, base, index, usesMemory } = decoded;
    let keys = this.byRow.get(definition);
    if (keys === undefined) this.byRow.set(definition, (keys = isRegular(definition) ? new Map() : null));
    if (keys === null || (decoded.immediates.length > 0 && decoded.immediateSize === 0)) return undefined;

    let first = NO_REGISTER;
    let second = base >= 0 ? gpr[base].address : NO_REGISTER;
    const third = index === NONE ? NO_REGISTER : gpr[index].address;
    const { operands } = definition;
    for (let i = 0; i < operands.length; i++) {
      const { where, size } = operands[i];
      const inRegField = where === "G" || where === "V";
      if (where === "I" || (usesMemory && !inRegField)) continue;
      const low = (inRegField ? modrm >> 3 : where === "Z" ? decoded.opcode : modrm) & 7;
      // AH to BH are not like the others.
      if (size === "b" && rex === 0 && low >= 4) return undefined;
      const file = where === "V" || where === "W" || where === "U" ? xmm : gpr;
      const { address } = file[low | (rex & (inRegField ? REX.R : REX.B) ? 8 : 0)];
      if (inRegField) first = address;
      else second = address;
    }

    const mayWrap = decoded.wordBytes === 4 && decoded.displacementSize > 1;
    let traits = base === RIP ? decoded.length : 0;
    traits = traits * 4 + decoded.scale;
    traits = traits * 4 + (decoded.segment === undefined ? 0 : decoded.segment === gsBase ? 1 : 2);
    traits = traits * 16 + decoded.operandSize + Number(decoded.addressSize === decoded.wordBytes);
    traits = traits * 4 + (usesMemory ? (decoded.displacementSize === 0 ? 1 : mayWrap ? 3 : 2) : 0);
    traits = traits * 4 + (second === NO_REGISTER ? 0 : second === first ? 1 : 2);
    traits = traits * 4 + (third === NO_REGISTER ? 0 : third === first ? 1 : third === second ? 2 : 3);
    traits = traits * 2 + (rex & REX.W ? 1 : 0);
    let key = keys.get(traits);
    if (key === undefined) keys.set(traits, (key = this.keys++));
    return { key, first, second, third };
  }
}

function isRegular({ mnemonic, operands }: X86Definition): boolean {
  const isNamed = REGULAR.test(mnemonic) || (mnemonic === "imul" && operands.length > 1);
  return isNamed && operands.length > 0 && operands.every(({ where }) => REGULAR_OPERANDS.includes(where));
}
