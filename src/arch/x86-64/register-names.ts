import type { RegisterAlias } from "../record.js";

export const flagNames = {
  rflags: "CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID",
  fctrl: "IM DM ZM OM UM PM",
  fstat: "IE DE ZE OE UE PE SF ES C0 C1 C2 - - - C3 B",
  mxcsr: "IE DE ZE OE UE PE DAZ IM DM ZM OM UM PM - - FTZ",
};

const low32 = { bits: 32, clears: true };

// prettier-ignore
export function registerAliases(): RegisterAlias[] {
  return [
    ...[..."abcd"].flatMap((r): RegisterAlias[] => [
      [`e${r}x`, `r${r}x`, low32], [`${r}x`, `r${r}x`, { bits: 16 }],
      [`${r}l`, `r${r}x`, { bits: 8 }], [`${r}h`, `r${r}x`, { bits: 8, shift: 8 }],
    ]),
    // `sp` is the whole stack pointer, as on every architecture.
    ...["si", "di", "bp", "sp"].flatMap((r): RegisterAlias[] => [
      [`e${r}`, `r${r}`, low32], [r, `r${r}`, { bits: r === "sp" ? 64 : 16 }], [`${r}l`, `r${r}`, { bits: 8 }],
    ]),
    ...[8, 9, 10, 11, 12, 13, 14, 15].flatMap((n): RegisterAlias[] => [
      [`r${n}d`, `r${n}`, low32], [`r${n}w`, `r${n}`, { bits: 16 }],
      [`r${n}b`, `r${n}`, { bits: 8 }], [`r${n}l`, `r${n}`, { bits: 8 }],
    ]),
    ["eip", "rip", low32], ["eflags", "rflags", low32], ["flags", "rflags", { bits: 16 }],
    ["fsbase", "fs_base"], ["gsbase", "gs_base"],
    ["fcw", "fctrl"], ["fpcw", "fctrl"], ["fsw", "fstat"], ["fpsw", "fstat"],
  ];
}
