// The programs in this folder, each run as `KERNEL ROUNDS`.
import { isNative } from "../../scripts/tools.js";
import { compile } from "../build.js";
import { race, shortRuns, speedFloors, speedTables } from "../execution.js";
import { elfhost } from "../paths.js";

/** The rounds take a little over 3 s under each qemu, so that neither side's start-up decides the ratio. */
// prettier-ignore
const kernels = {
  parse:    { riscv64: 250,  "x86-64": 185,  stresses: "unpredictable branches" },
  search:   { riscv64: 1040, "x86-64": 920,  stresses: "recursion" },
  dispatch: { riscv64: 215,  "x86-64": 355,  stresses: "indirect calls" },
  bytecode: { riscv64: 125,  "x86-64": 178,  stresses: "an interpreter's jump table" },
  sort:     { riscv64: 137,  "x86-64": 104,  stresses: "qsort, quicksort and heapsort" },
  table:    { riscv64: 125,  "x86-64": 125,  stresses: "a hash table on malloc and free" },
  sieve:    { riscv64: 140,  "x86-64": 122,  stresses: "streaming through memory" },
  tree:     { riscv64: 48,   "x86-64": 47,   stresses: "pointer chasing" },
  strings:  { riscv64: 390,  "x86-64": 380,  stresses: "libc's string functions" },
  compress: { riscv64: 250,  "x86-64": 196,  stresses: "LZ77, bit streams and CRC-32" },
  multiply: { riscv64: 4750, "x86-64": 2560, stresses: "64-bit multiplies" },
};

export const rows = Object.fromEntries(
  Object.entries(kernels).map(([name, { stresses }]) => [name, stresses]),
);

export function* measure(options) {
  for (const target of options.targets) {
    for (const row of options.rows) {
      const rounds = Math.ceil(kernels[row][target.name] * options.scale);
      const guest = [compile(target, row, [`kernels/${row}.c`], ["-O2", "-static", "-lm"]), String(rounds)];
      const commands = { qemu: [target.qemu, ...guest], elfhost: [...elfhost, "run", ...guest] };
      if (isNative(target.nativeOn)) commands.native = guest;
      yield { ...race(row, target, commands, options), rounds };
    }
  }
}

export const tables = (records) => speedTables("kernels", records, { native: "native" });
export const floors = (records) => speedFloors("kernels", records, { mean: 1.2, slowest: 0.6 });
export const warnings = shortRuns;
