// The values in a decoded instruction's fields.

export const REX = { B: 1, X: 2, R: 4, W: 8 } as const;
/** In place of a base or an index register. */
export const NONE = -1;
export const RIP = -2;

/** The fields of a shape. */
export const DISPLACEMENT = 0;
export const IMMEDIATE = 1;
