import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/**
 * The programs in kernels/, each run as `KERNEL ROUNDS`. The rounds are set to take over 3 s under either qemu,
 * so that neither side's start-up decides the ratio.
 */
export const kernels = {
  parse: { rounds: 260, stresses: "unpredictable branches" },
  search: { rounds: 1000, stresses: "recursion" },
  dispatch: { rounds: 330, stresses: "indirect calls" },
  bytecode: { rounds: 170, stresses: "an interpreter's jump table" },
  sort: { rounds: 145, stresses: "qsort, quicksort and heapsort" },
  table: { rounds: 145, stresses: "a hash table on malloc and free" },
  sieve: { rounds: 155, stresses: "streaming through memory" },
  tree: { rounds: 45, stresses: "pointer chasing" },
  strings: { rounds: 420, stresses: "libc's string functions" },
  compress: { rounds: 300, stresses: "LZ77, bit streams and CRC-32" },
  multiply: { rounds: 5200, stresses: "64-bit multiplies" },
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
