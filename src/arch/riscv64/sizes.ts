export const WORD_BYTES = 8;
/** The end of user space, with Sv48 paging. */
export const ADDRESS_LIMIT = 2 ** 47;
