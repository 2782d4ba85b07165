/** By the low bits of `funct3`. */
const UPDATES = { 1: "write", 2: "set", 3: "clear" } as const;

export interface CsrAccess {
  readonly update: (typeof UPDATES)[keyof typeof UPDATES];
  readonly writes: boolean;
}

/** What a CSR instruction does to its register. */
export function accessOf(word: number): CsrAccess {
  const update = UPDATES[((word >> 12) & 3) as keyof typeof UPDATES];
  // Setting or clearing is no write if the field is zero. It is one if a register merely holds zero.
  return { update, writes: update === "write" || ((word >> 15) & 31) !== 0 };
}
