/** After a compressed instruction, the upper half is the start of the next. */
export const firstWordOf = (bytes: Uint8Array): number =>
  bytes.subarray(0, 4).reduceRight((word, byte) => (word << 8) | byte, 0);
