import { i386, targets as withGlibc } from "../scripts/targets.js";

/** A target that lists `suites` runs only those. Debian has no glibc for RV32, so it takes `picolibc`. */
export const targets = {
  ...withGlibc,
  i386: { ...i386, suites: ["kernels"] },
  riscv32: {
    name: "riscv32",
    prefix: "riscv64-unknown-elf-",
    qemu: "qemu-riscv32",
    tools: ["riscv-elf-gcc", "qemu-riscv64"],
    suites: ["kernels"],
    picolibc: ["-march=rv32imafdc", "-mabi=ilp32d", "--specs=picolibc.specs", "--picolibc-buildtype=release"],
  },
};
