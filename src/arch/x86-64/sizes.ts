export const WORD_BYTES = 8;
/** The end of user space, with four levels of page tables. */
export const ADDRESS_LIMIT = 2 ** 47;
