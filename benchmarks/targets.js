import { targets as withGlibc } from "../scripts/targets.js";

/** Debian has no glibc for RV32, so it runs only the suites that take `picolibc`. */
export const targets = {
  ...withGlibc,
  riscv32: {
    name: "riscv32",
    prefix: "riscv64-unknown-elf-",
    qemu: "qemu-riscv32",
    tools: ["riscv-elf-gcc", "qemu-riscv64"],
    picolibc: ["-march=rv32imafdc", "-mabi=ilp32d", "--specs=picolibc.specs", "--picolibc-buildtype=release"],
  },
};
