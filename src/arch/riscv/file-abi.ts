// The psABI's named ABIs, such as ILP32 and LP64D. A file says in its `e_flags` which one it is built for.
import type { CallingConvention } from "../../../cpu/instruction-set.js";
import type { FileAbi } from "../../parent/architecture.js";
import type { RiscvWidth } from "./width.js";

export const EF_RISCV_FLOAT_ABI = 0x6;
const EF_RISCV_RVE = 0x8;

/** By the bits of `EF_RISCV_FLOAT_ABI`. The CPU has no Q extension, so only doubles of that ABI are ever passed. */
const floatAbis = [
  { name: "soft-float", letter: "", musl: "-sf", widestFloat: 0, hasOwnImage: true },
  { name: "single-float", letter: "f", musl: "-sp", widestFloat: 4, hasOwnImage: true },
  { name: "double-float", letter: "d", musl: "", widestFloat: 8, hasOwnImage: false },
  { name: "quad-float", letter: "q", musl: "", widestFloat: 8, hasOwnImage: false },
] as const;

const floatAbiOf = (flags: number): (typeof floatAbis)[number] =>
  floatAbis[(flags & EF_RISCV_FLOAT_ABI) >> 1];

export const floatAbiName = (flags: number): string => floatAbiOf(flags).name;

const EMBEDDED_ARGUMENTS = 6;

/** `usual` is the convention of ILP32D or LP64D. */
export function fileAbiOf({ xlen, wordBytes }: RiscvWidth, usual: CallingConvention, flags: number): FileAbi {
  const { letter, musl, widestFloat, hasOwnImage } = floatAbiOf(flags);
  const name = `${xlen === 32 ? "ilp32" : "lp64"}${letter}`;
  const embedded = {
    integerArguments: usual.integerArguments.slice(0, EMBEDDED_ARGUMENTS),
    stackAlignment: wordBytes,
  };
  return {
    wordBytes,
    convention: { ...usual, widestFloat, ...(flags & EF_RISCV_RVE ? embedded : {}) },
    imageFolder: hasOwnImage ? `${name}/` : "",
    glibcLoader: `/lib/ld-linux-riscv${xlen}-${name}.so.1`,
    muslName: `riscv${xlen}${musl}`,
  };
}
