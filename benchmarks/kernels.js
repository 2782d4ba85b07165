import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/**
 * The programs in kernels/, each run as `KERNEL ROUNDS`. The rounds are set to take about 4 s under qemu-riscv64,
 * so that neither side's start-up decides the ratio.
 */
export const kernels = {
  parse: { rounds: 250, stresses: "unpredictable branches" },
  search: { rounds: 1300, stresses: "recursion" },
  dispatch: { rounds: 220, stresses: "indirect calls" },
  bytecode: { rounds: 120, stresses: "an interpreter's jump table" },
  sort: { rounds: 140, stresses: "qsort, quicksort and heapsort" },
  table: { rounds: 130, stresses: "a hash table on malloc and free" },
  sieve: { rounds: 160, stresses: "streaming through memory" },
  tree: { rounds: 60, stresses: "pointer chasing" },
  strings: { rounds: 330, stresses: "libc's string functions" },
  compress: { rounds: 250, stresses: "LZ77, bit streams and CRC-32" },
  multiply: { rounds: 4200, stresses: "64-bit multiplies" },
};

export const compilerFlags = ["-O2", "-static"];

/** Compiles a kernel for a row of scripts/targets.js, and returns the program's path. */
export function buildKernel(name, target) {
  const source = fileURLToPath(new URL(`kernels/${name}.c`, import.meta.url));
  const folder = fileURLToPath(new URL(`../.cache/benchmarks/${target.name}`, import.meta.url));
  const program = join(folder, name);
  mkdirSync(folder, { recursive: true });
  execFileSync(`${target.prefix}gcc`, [...compilerFlags, source, "-o", program], { stdio: ["ignore", 2, 2] });
  return program;
}
