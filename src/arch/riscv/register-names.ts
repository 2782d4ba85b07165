import { f, x } from "../../../cpu/riscv/registers.js";
import type { RegisterAlias } from "../record.js";

export const flagNames = { fcsr: "NX UF OF DZ NV" };

export function registerAliases(): RegisterAlias[] {
  return [
    ...x.map(({ name }, n): RegisterAlias => [`x${n}`, name]),
    ...f.map(({ name }, n): RegisterAlias => [`f${n}`, name]),
    ["fp", "s0"],
    ["fflags", "fcsr", { bits: 5 }],
    ["frm", "fcsr", { bits: 3, shift: 5 }],
  ];
}
