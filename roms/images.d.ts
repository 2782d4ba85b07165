/** In base64, by paths such as `riscv64/ld.lib.so`. */
export const images: Readonly<Record<string, string>>;
