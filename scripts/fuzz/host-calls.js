// Hostile semihosting calls and HTIF commands end in an exit, a crash report or a typed error.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ElfhostError, run } from "../../dist/src/index.js";

/** Each is 64 calls. */
export const usualCases = 1000;

/** As in testdata/fuzz/host-calls.c. The steps come first, then a block of values for each, then the names. */
const [SCRIPT, SCRIPT_BYTES, STEPS] = [0x8010_0000, 0x4000, 64];
const [SEMIHOSTING, WHOLE, LOW_HALF, HIGH_HALF, ANSWER] = [0, 1, 2, 3, 4];
const [STEP_BYTES, BLOCKS, BLOCK_BYTES, NAMES, NAME_BYTES, BUFFER] = [24, 0x800, 64, 0x2000, 32, 0x3000];

const names = [
  ":tt",
  ":semihosting-features",
  "/tmp/a",
  "/tmp/b",
  "/tmp",
  "/",
  "",
  "../..",
  "/proc/self/fd/1",
];
const OPERATIONS = [
  1, 1, 1, 2, 3, 4, 5, 5, 6, 6, 7, 8, 9, 10, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 48, 49,
];
const CALLS = [
  17, 25, 34, 35, 37, 38, 46, 48, 49, 56, 56, 57, 62, 63, 64, 67, 68, 78, 79, 80, 291, 1039, 2011,
];
/** The devices, the image's own two words, and the ends of RAM and of the address space. */
const EDGES = [
  0x10_0000,
  0x1000_0000,
  0x8000_1000,
  0x8000_1004,
  0x87ff_fffc,
  2 ** 31 - 1,
  2 ** 32 - 4,
  2 ** 53,
  -1,
  -100,
];
const LIMITS = { maxInstructions: 500_000, maxMemory: 2 ** 28, timeoutSeconds: 10, deterministic: true };

const testdata = (path) => fileURLToPath(new URL(`../../testdata/${path}`, import.meta.url));

/** Firmware is RISC-V alone, so the other architecture's turn goes to RV32. */
export async function prepare({ name }) {
  const [xlen, abi] = name === "riscv64" ? [64, "lp64"] : [32, "ilp32"];
  const folder = mkdtempSync(join(tmpdir(), "elfhost-fuzz-"));
  const flags = [
    `-march=rv${xlen}imac`,
    "-misa-spec=2.2",
    `-mabi=${abi}`,
    "-mcmodel=medany",
    "-O1",
    "-nostdlib",
  ];
  const inputs = ["fuzz/host-calls.c", "firmware/start.S"].map(testdata);
  const link = [
    `-T${testdata("firmware/virt.ld")}`,
    "-Wl,--no-warn-rwx-segments",
    "-o",
    join(folder, "image"),
  ];
  try {
    execFileSync("riscv64-unknown-elf-gcc", [...flags, ...inputs, ...link]);
    return { image: new Uint8Array(readFileSync(join(folder, "image"))), wordBytes: xlen / 8 };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function valueOf(random) {
  const makers = [
    () => random.below(12),
    () => random.below(12),
    () => SCRIPT + NAMES + NAME_BYTES * random.below(names.length),
    () => SCRIPT + BUFFER,
    () => random.pick(EDGES),
    () => random.u64() >> BigInt(random.below(64)),
  ];
  return BigInt(random.pick(makers)());
}

/** Its three fields, and the values for its block with their size. */
function stepOf(random, block, wordBytes) {
  const values = Array.from({ length: 7 }, () => valueOf(random));
  const rarely = (usual) => (random.chance(0.005) ? valueOf(random) : usual);
  if (random.chance(0.5)) {
    const parameter = random.chance(0.1) ? valueOf(random) : block;
    return { fields: [SEMIHOSTING, rarely(random.pick(OPERATIONS)), parameter], values, size: wordBytes };
  }
  const request = { values: [rarely(random.pick(CALLS)), ...values], size: 8 };
  if (random.chance(0.7)) return { ...request, fields: [WHOLE, 0, rarely(block)] };
  const device = BigInt(random.pick([0x100, 0x101, 0x1ff, 0x200])) << 48n;
  const others = [
    [WHOLE, 0, device | BigInt(random.below(256))],
    [LOW_HALF, 0, block],
    [HIGH_HALF, 0, device >> 32n],
    [ANSWER, 0, 0],
  ];
  return { ...request, fields: random.pick(others) };
}

function scriptOf(random, wordBytes) {
  const script = Buffer.alloc(SCRIPT_BYTES + 16, "more input");
  // Each value overwrites the upper half of the one before it, if they are narrow.
  const store = (at, values, size) =>
    values.forEach((value, n) => script.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), at + n * size));
  names.forEach((name, n) => script.write(`${name}\0`, NAMES + n * NAME_BYTES));
  for (let step = 0; step < STEPS; step++) {
    const block = BLOCKS + step * BLOCK_BYTES;
    const { fields, values, size } = stepOf(random, SCRIPT + block, wordBytes);
    store(step * STEP_BYTES, fields, 8);
    store(block, values, size);
  }
  return script;
}

export async function attempt({ image, wordBytes }, random) {
  try {
    const options = { ...LIMITS, stdin: scriptOf(random, wordBytes), stdout() {}, stderr() {} };
    const { signal, status } = await run(image, options);
    return signal ?? (status === 0 ? "survived" : "exit");
  } catch (error) {
    if (error instanceof ElfhostError && ["DEADLOCK", "LIMIT_REACHED"].includes(error.code))
      return error.code;
    throw error;
  }
}
