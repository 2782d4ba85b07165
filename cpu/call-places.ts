// The psABIs' rules for which register, or which part of the stack, a scalar goes to.
import type { InstructionSet } from "./instruction-set.js";
import type { Slot } from "./ir/types.js";

/** `long32` and `ulong32` are a 32-bit architecture's `long`s and pointers, which are bigints as on any other. */
export type ScalarType = `${"i" | "u"}${8 | 16 | 32 | 64}` | "f32" | "f64" | "long32" | "ulong32";

/** An instruction set has its usual one. A file may be built for another. */
export type CallModel = Pick<InstructionSet, "convention" | "wordBytes">;

export interface Place {
  readonly type: ScalarType;
  readonly register: Slot | undefined;
  /** From the first argument on the stack. */
  readonly offset: number;
  readonly isBoxed: boolean;
  /** The low word and the high one, of a value that takes two. It then has no register or offset of its own. */
  readonly halves: readonly [Place, Place] | undefined;
}

const WIDE = 8;
const NOWHERE = { register: undefined, offset: 0, isBoxed: false, halves: undefined } as const;

export const isFloat = (type: ScalarType): type is "f32" | "f64" => type === "f32" || type === "f64";
const takesTwoWords = ({ wordBytes }: CallModel, type: ScalarType): boolean =>
  wordBytes < WIDE && type.endsWith("64");
const fitsFloatRegister = ({ convention: { widestFloat = WIDE } }: CallModel, type: ScalarType): boolean =>
  isFloat(type) && (type === "f32" ? 4 : WIDE) <= widestFloat;

function inRegister(type: ScalarType, register: Slot | undefined, isBoxed = false): Place {
  return { type, ...NOWHERE, register, isBoxed };
}

export function resultPlace(model: CallModel, type: ScalarType): Place {
  const { floatResult, boxesSingles, integerResult, upperResult } = model.convention;
  if (fitsFloatRegister(model, type)) return inRegister(type, floatResult, boxesSingles);
  if (!takesTwoWords(model, type)) return inRegister(type, integerResult);
  return { type, ...NOWHERE, halves: [inRegister("u32", integerResult), inRegister("u32", upperResult)] };
}

/** Hands out the places of one call's arguments, in their order. */
export class ArgumentPlacer {
  /** How many registers of each kind are taken. */
  private integers = 0;
  floats = 0;
  stackSize = 0;

  constructor(private readonly model: CallModel) {}

  next(given: ScalarType, isVariadic: boolean): Place {
    const { model } = this;
    const { floatArguments, floatsUseIntegerRegisters, boxesSingles } = model.convention;
    // C promotes a variadic float to a double.
    const type = isVariadic && given === "f32" ? "f64" : given;
    const isAsInteger = isVariadic && floatsUseIntegerRegisters;
    if (fitsFloatRegister(model, type) && this.floats < floatArguments.length && !isAsInteger)
      return inRegister(type, floatArguments[this.floats++], boxesSingles);
    if (takesTwoWords(model, type)) return this.twoWords(type, isVariadic);
    return isFloat(type) && !floatsUseIntegerRegisters ? this.onStack(type) : this.word(type);
  }

  /** If one register is left, the value is split. It is aligned on the stack, and a variadic one in the registers too. */
  private twoWords(type: ScalarType, isVariadic: boolean): Place {
    const { integerArguments, stackAlignment, wideAlignment = WIDE } = this.model.convention;
    if (Math.min(stackAlignment, wideAlignment) >= WIDE) {
      if (isVariadic) this.integers += this.integers % 2;
      if (this.integers >= integerArguments.length) this.stackSize += this.stackSize % WIDE;
    }
    return { type, ...NOWHERE, halves: [this.word("u32"), this.word("u32")] };
  }

  private word(type: ScalarType): Place {
    const register = this.model.convention.integerArguments.at(this.integers);
    if (register === undefined) return this.onStack(type);
    this.integers++;
    return inRegister(type, register);
  }

  private onStack(type: ScalarType): Place {
    const offset = this.stackSize;
    this.stackSize += this.model.wordBytes;
    return { type, ...NOWHERE, offset };
  }
}
