import { sysrootPath } from "./sysroots.js";
import { isNative } from "./tools.js";

/**
 * The architectures that tests and benchmarks build guests for.
 *
 * - `prefix` comes before `gcc`, `g++`, `readelf` and the like. `triplet` names Debian's library folders.
 * - `qemu` is the benchmarks' peer, and the tests' reference unless Node's `process.arch` is `nativeOn`: then
 *   the real CPU is.
 * - `tools` names the rows of tools.js that a test of this architecture needs.
 * - `debian` is the Debian 13 sysroot of sysroots.js: its `path`, and the `tool` that stands for it.
 */
export const targets = {
  riscv64: {
    name: "riscv64",
    prefix: "riscv64-linux-gnu-",
    triplet: "riscv64-linux-gnu",
    sysroot: "/usr/riscv64-linux-gnu",
    qemu: "qemu-riscv64",
    nativeOn: "riscv64",
    tools: ["riscv64-gcc", "riscv64-g++", "riscv64-binutils", "qemu-riscv64"],
    debian: { path: sysrootPath("riscv64"), tool: "riscv64-debian" },
  },
  "x86-64": {
    name: "x86-64",
    // Debian's native toolchain has these names too.
    prefix: "x86_64-linux-gnu-",
    triplet: "x86_64-linux-gnu",
    sysroot: isNative("x64") ? "/" : "/usr/x86_64-linux-gnu",
    qemu: "qemu-x86_64",
    nativeOn: "x64",
    tools: ["x86-64-gcc", "x86-64-g++", "x86-64-binutils", "qemu-x86_64"],
    debian: { path: sysrootPath("x86-64"), tool: "x86-64-debian" },
  },
};

/** Some x86-64 kernels cannot run these programs, so qemu is their reference everywhere. */
export const i386 = {
  name: "i386",
  prefix: "i686-linux-gnu-",
  triplet: "i386-linux-gnu",
  sysroot: "/usr/i686-linux-gnu",
  qemu: "qemu-i386",
  nativeOn: "ia32",
  tools: ["i386-gcc", "i386-g++", "i386-binutils", "qemu-i386"],
  debian: { path: sysrootPath("i386"), tool: "i386-debian" },
};
