// The 32-bit relative of each 64-bit target: its architecture's name, and the flags with which that compiler builds for it.
export const relatives32 = {
  "x86-64": { name: "i386", flags: ["-m32"] },
  riscv64: { name: "riscv32", flags: ["-march=rv32imac", "-mabi=ilp32"] },
};
