// The programs in this folder, each run as `KERNEL ROUNDS`.
import { compile } from "../build.js";
import { race, shortRuns, speedFloors, speedTables, staticCommands } from "../execution.js";
import { timeProcess } from "../measure.js";
import { projectPath } from "../paths.js";
import { summarize } from "../statistics.js";
import { conventions, openInUnicorn } from "../unicorn.js";

/** The rounds take a little over 3 s under each qemu, so that neither side's start-up decides the ratio. */
// prettier-ignore
const kernels = {
  parse:    { riscv32: 220,  riscv64: 250,  "x86-64": 185,  i386: 115,  stresses: "unpredictable branches" },
  search:   { riscv32: 960,  riscv64: 1040, "x86-64": 920,  i386: 720,  stresses: "recursion" },
  dispatch: { riscv32: 165,  riscv64: 215,  "x86-64": 355,  i386: 200,  stresses: "indirect calls" },
  bytecode: { riscv32: 110,  riscv64: 125,  "x86-64": 178,  i386: 135,  stresses: "an interpreter's jump table" },
  sort:     { riscv32: 132,  riscv64: 137,  "x86-64": 104,  i386: 105,  stresses: "qsort, quicksort and heapsort" },
  table:    { riscv32: 4,    riscv64: 125,  "x86-64": 125,  i386: 62,   stresses: "a hash table on malloc and free" },
  sieve:    { riscv32: 90,   riscv64: 140,  "x86-64": 122,  i386: 92,   stresses: "streaming through memory" },
  tree:     { riscv32: 24,   riscv64: 48,   "x86-64": 47,   i386: 34,   stresses: "pointer chasing" },
  strings:  { riscv32: 255,  riscv64: 390,  "x86-64": 380,  i386: 290,  stresses: "libc's string functions" },
  compress: { riscv32: 225,  riscv64: 250,  "x86-64": 196,  i386: 142,  stresses: "LZ77, bit streams and CRC-32" },
  multiply: { riscv32: 4100, riscv64: 4750, "x86-64": 2560, i386: 2200, stresses: "multiplies of whole words" },
  bodies:   { riscv32: 980,  riscv64: 460,  "x86-64": 450,  i386: 82,   stresses: "doubles: multiply-add, division and square root" },
  fourier:  { riscv32: 470,  riscv64: 360,  "x86-64": 950,  i386: 112,  stresses: "floats: an FFT and a matrix product" },
  vector:   { riscv32: 2600, riscv64: 1450, "x86-64": 1650, i386: 1550, stresses: "loops that GCC turns into SSE" },
};

const VECTOR_FLAGS = { "x86-64": ["-march=x86-64-v2"], i386: ["-msse4.2", "-mfpmath=sse"] };
const flagsOf = (row, { name }) => (row === "vector" ? ["-O3", ...(VECTOR_FLAGS[name] ?? [])] : ["-O2"]);

const FLOAT_OR_VECTOR = ["bodies", "fourier", "vector"];
const NEED_LIBC = ["parse", "sort", "table", "strings"];
/** Unicorn is slower, so it gets this share of the rounds, once, and its time is scaled. */
const UNICORN_SHARE = 1 / 15;

export const rows = Object.fromEntries(
  Object.entries(kernels).map(([name, { stresses }]) => [name, stresses]),
);

function build(row, target) {
  const flags = [...flagsOf(row, target), "-static", "-lm"];
  if (!target.picolibc) return compile(target, row, [`kernels/${row}.c`], flags);
  // Any script keeps picolibc's own out, and this one leaves the link editor's default layout.
  const asLinuxProgram = [
    ...target.picolibc,
    "-nostartfiles",
    `-T${projectPath("benchmarks/kernels/picolibc.ld")}`,
  ];
  return compile(target, row, [`kernels/${row}.c`, "kernels/picolibc.c"], [...flags, ...asLinuxProgram]);
}

async function timeUnicorn(row, target, program, allRounds) {
  const rounds = Math.ceil(allRounds * UNICORN_SHARE);
  const sources = [`kernels/${row}.c`, "kernels/freestanding.c"];
  const guest = await openInUnicorn(target, `${row}.bare`, sources, [
    ...flagsOf(row, target),
    "-DFREESTANDING",
  ]);
  const start = performance.now();
  const checksum = guest.call(guest.symbol("run_rounds"), BigInt(rounds));
  const seconds = (performance.now() - start) / 1000;
  guest.unicorn.close();
  const wanted = BigInt(`0x${timeProcess([target.qemu, program, String(rounds)]).output}`);
  if (checksum !== wanted)
    throw new Error(`${row} gave ${checksum} under Unicorn, but ${wanted} under qemu-user`);
  return summarize([(seconds * allRounds) / rounds]);
}

export async function* measure(options) {
  for (const target of options.targets) {
    for (const row of options.rows) {
      const program = build(row, target);
      const commandsFor = (rounds) => staticCommands(target, [program, String(rounds)]);
      const record = race(row, target, kernels[row][target.name], commandsFor, options);
      if (!NEED_LIBC.includes(row) && target.name in conventions)
        record.unicorn = await timeUnicorn(row, target, program, record.size);
      yield record;
    }
  }
}

/** qemu-user is slow at floating point and SSE, which lifts the mean of all. */
export const subsets = { integer: Object.keys(kernels).filter((row) => !FLOAT_OR_VECTOR.includes(row)) };

export const tables = (records) =>
  speedTables("kernels", records, { native: "native", unicorn: "Unicorn" }, subsets);

/** i386 does its floating point in the x87's 80 bits, so that has a floor of its own. */
export function floors(records) {
  const isI386 = ({ architecture }) => architecture === "i386";
  const ofI386 = (rows) => records.filter((record) => isI386(record) && rows.includes(record.row));
  return [
    ...speedFloors(
      "kernels",
      records.filter((record) => !isI386(record)),
      { mean: 1.2, slowest: 0.6 },
    ),
    ...speedFloors("integer kernels", ofI386(subsets.integer), { mean: 1.2, slowest: 0.6 }),
    ...speedFloors("floating-point kernels", ofI386(FLOAT_OR_VECTOR), { mean: 1, slowest: 0.6 }),
  ];
}

export const warnings = shortRuns;
