import type { RegisterAlias } from "../record.js";

const FLAGS = "CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID";

export const flagNames = {
  eflags: FLAGS,
  rflags: FLAGS,
  fctrl: "IM DM ZM OM UM PM",
  fstat: "IE DE ZE OE UE PE SF ES C0 C1 C2 - - - C3 B",
  mxcsr: "IE DE ZE OE UE PE DAZ IM DM ZM OM UM PM - - FTZ",
};

const low32 = { bits: 32, clears: true };

/** Those of both modes. `sp` is not among them: it is the whole stack pointer, as on every architecture. */
// prettier-ignore
function commonAliases(prefix: "e" | "r"): RegisterAlias[] {
  return [
    ...[..."abcd"].flatMap((r): RegisterAlias[] => [
      [`${r}x`, `${prefix}${r}x`, { bits: 16 }],
      [`${r}l`, `${prefix}${r}x`, { bits: 8 }], [`${r}h`, `${prefix}${r}x`, { bits: 8, shift: 8 }],
    ]),
    ...["si", "di", "bp", "flags"].map((r): RegisterAlias => [r, `${prefix}${r}`, { bits: 16 }]),
    ["fsbase", "fs_base"], ["gsbase", "gs_base"],
    ["fcw", "fctrl"], ["fpcw", "fctrl"], ["fsw", "fstat"], ["fpsw", "fstat"],
  ];
}

export const registerAliases32 = (): RegisterAlias[] => commonAliases("e");

// prettier-ignore
export function registerAliases64(): RegisterAlias[] {
  return [
    ...commonAliases("r"),
    ..."ax bx cx dx si di bp sp ip flags".split(" ").map((r): RegisterAlias => [`e${r}`, `r${r}`, low32]),
    ...["si", "di", "bp", "sp"].map((r): RegisterAlias => [`${r}l`, `r${r}`, { bits: 8 }]),
    ...[8, 9, 10, 11, 12, 13, 14, 15].flatMap((n): RegisterAlias[] => [
      [`r${n}d`, `r${n}`, low32], [`r${n}w`, `r${n}`, { bits: 16 }],
      [`r${n}b`, `r${n}`, { bits: 8 }], [`r${n}l`, `r${n}`, { bits: 8 }],
    ]),
  ];
}
