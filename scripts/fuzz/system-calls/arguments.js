// Arguments for system calls: valid often enough to get past the first check, and otherwise at the edges.

/** Where the guest has memory for the structures and paths of a call. */
export const DATA = 0x20_0000;
export const DATA_SIZE = 0x2_0000;
/** Each argument has a slot of this size, and so has what their structures point to. */
export const SLOT = 0x400;
const SLOTS = 8;
const WORDS_FILLED = 16;
const AT_FDCWD = -100;

// prettier-ignore
const paths = [
  "", ".", "..", "/", "a", "b", "a/", "d", "d/a", "d/d", "d/..", "fifo", "link", "link/link", "\xff\n", "/tmp", "/dev/zero",
  "/dev/null", "/dev/full", "/dev/urandom", "/dev/tty", "/dev/fd/3", "/dev/fd/5", "/dev/stdout", "/proc/self/fd/7",
  "/proc/self/fd/9", "/proc/self/maps", "/proc/self/cwd", "/proc/self/comm", "/proc/self/task", "/proc/1001/stat",
  "/proc/1001/fd", "/proc/meminfo", "/tmp/program", "n".repeat(256), "d/../".repeat(150),
];
// prettier-ignore
const edges = [
  -1n, -2n, -4096n, 2n ** 31n - 1n, 2n ** 31n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 36n, 2n ** 46n, 2n ** 47n - 4096n, 2n ** 47n,
  2n ** 52n, 2n ** 53n - 1n, 2n ** 53n, 2n ** 62n, 2n ** 63n - 1n, 2n ** 63n, 999_999_999n,
];
/** Commands, options and sets of flags that no small number or single bit is. */
// prettier-ignore
const magic = [
  0x22, 0x21, 0x32, 0x4022, 0x11, 0x12, 0x42, 0x242, 0x842, 0x10f00, 0x50f00, 0x4111, 36, 37, 38, 1000, 1001, 1002, 1030,
  1031, 1033, 0x541b, 0x5421, 0x5401, 0x1002, 0x1003, 128, 129, 133, 134, 137, 139, 140, 20, 21, 22, 23, 34,
];

function address(random) {
  const choice = random.below(10);
  if (choice < 6) return DATA + SLOT * random.below(SLOTS);
  if (choice < 8) return DATA + 4096 * random.below(40);
  // The end of the data, the program, the heap, and the mappings below the stack.
  return random.pick([
    DATA + DATA_SIZE - 4,
    DATA + 1,
    0x1_0000,
    0x1_1000,
    0xe7ee_0000,
    0xe7ed_f000,
    0xf7fe_0000,
  ]);
}

function number(random) {
  const choice = random.below(20);
  if (choice < 4) return 0;
  if (choice < 11) return random.below(choice < 8 ? 4 : 18);
  if (choice < 14) return random.pick(magic);
  if (choice < 16) return 2 ** random.below(32);
  if (choice < 17) return 4096 * random.below(40);
  return choice < 19 ? random.pick(edges) : random.below(2 ** 32);
}

function structure(random) {
  const view = new DataView(new ArrayBuffer(8 * WORDS_FILLED));
  for (let at = 0; at < view.byteLength; at += 8) {
    view.setBigUint64(at, BigInt(random.chance(0.25) ? address(random) : number(random)), true);
    if (random.chance(0.1)) view.setUint32(at + 4, random.below(4), true);
  }
  return new Uint8Array(view.buffer);
}

export const pathBytes = (path) => Buffer.from(`${path}\0`, "latin1");

/** The value of an argument of a kind that `src/linux/calls/common/call.ts` has. `store` fills the argument's slot. */
export function argumentOf(kind, index, random, store) {
  if (random.chance(0.05)) return random.pick([0, ...edges]);
  switch (kind) {
    case "file":
      return random.below(18);
    case "path":
      return store(pathBytes(random.pick(paths)));
    case "pointer":
      return random.chance(0.55) ? store(structure(random)) : random.chance(0.3) ? 0 : address(random);
    case "size":
      return random.chance(0.4) ? random.pick([8, 24, 64, 4096, 8192]) : number(random);
    default:
      return index % 2 === 0 && random.chance(0.25)
        ? random.pick([AT_FDCWD, random.below(18)])
        : number(random);
  }
}
