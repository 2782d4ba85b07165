export const WORD_BYTES = 4;
export const ADDRESS_LIMIT = 2 ** 32;
