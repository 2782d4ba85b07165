/** The one-bit fields of status registers, lowest first, under the manuals' names. A `-` is any other bit. */
const flagNames: Readonly<Record<string, string | undefined>> = {
  fcsr: "NX UF OF DZ NV",
  rflags: "CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID",
  fctrl: "IM DM ZM OM UM PM",
  fstat: "IE DE ZE OE UE PE SF ES C0 C1 C2 - - - C3 B",
  mxcsr: "IE DE ZE OE UE PE DAZ IM DM ZM OM UM PM - - FTZ",
};

/** The flags that are set in a register's value, or undefined if the register has none. */
export function flagsSet(register: string, value: bigint): string[] | undefined {
  return flagNames[register]?.split(" ").filter((name, bit) => name !== "-" && (value >> BigInt(bit)) & 1n);
}
