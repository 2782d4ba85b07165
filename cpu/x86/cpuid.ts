/** eax, ebx, ecx and edx. */
export type CpuidResult = readonly [number, number, number, number];

const KiB = 1024;
const LINE_BYTES = 64;
const EXTENDED = 0x8000_0000;
const LAST_BASIC = 7;
const LAST_EXTENDED = EXTENDED + 8;

/** What is implemented, and nothing else: each feature's bit in its register. */
export const features = {
  leaf1Edx: { FPU: 0, TSC: 4, CX8: 8, CMOV: 15, CLFSH: 19, MMX: 23, FXSR: 24, SSE: 25, SSE2: 26 },
  leaf1Ecx: { SSE3: 0, SSSE3: 9, CMPXCHG16B: 13, SSE4_1: 19, SSE4_2: 20, POPCNT: 23 },
  leaf7Ebx: { FSGSBASE: 0 },
  extendedEcx: { LAHF: 0, LZCNT: 5, PREFETCHW: 8 },
  extendedEdx: { SYSCALL: 11, NX: 20, RDTSCP: 27, LM: 29 },
} as const;

/** glibc asks only vendors that it knows about their caches. This is a Nehalem, the first x86-64-v2 model. */
const VENDOR = "GenuineIntel";
const SIGNATURE = 0x0001_06a3;
const BRAND = "elfhost x86-64-v2";

const cacheTypes = { data: 1, instruction: 2, unified: 3 } as const;
const caches = [
  { level: 1, type: cacheTypes.data, bytes: 32 * KiB, ways: 8 },
  { level: 1, type: cacheTypes.instruction, bytes: 32 * KiB, ways: 8 },
  { level: 2, type: cacheTypes.unified, bytes: 512 * KiB, ways: 8 },
  { level: 3, type: cacheTypes.unified, bytes: 16384 * KiB, ways: 16 },
] as const;
const SELF_INITIALISING = 1 << 8;
/** Leaf 2 has one round, and its descriptor 0xff refers to leaf 4. */
const SEE_LEAF_4 = 0xff01;
/** How leaf 0x80000006 writes eight ways. */
const EIGHT_WAYS = 6;
const PHYSICAL_ADDRESS_BITS = 40;
const LINEAR_ADDRESS_BITS = 48;
/** Intel's CPUs have SYSCALL in 64-bit mode alone, and report it only there. */
const ONLY_64_BIT = 1 << features.extendedEdx.SYSCALL;
const NOTHING: CpuidResult = [0, 0, 0, 0];

function bits(set: Readonly<Record<string, number>>): number {
  return Object.values(set).reduce((word, bit) => word | (1 << bit), 0);
}

/** Four characters from `at`, padded with NULs. */
function text(string: string, at: number): number {
  return [3, 2, 1, 0].reduce((word, i) => (word << 8) | (string.charCodeAt(at + i) || 0), 0);
}

function cacheParameters(index: number): CpuidResult {
  if (index >= caches.length) return NOTHING;
  const { level, type, bytes, ways } = caches[index];
  return [
    type | (level << 5) | SELF_INITIALISING,
    ((ways - 1) << 22) | (LINE_BYTES - 1),
    bytes / ways / LINE_BYTES - 1,
    0,
  ];
}

export function cpuid(leaf: number, subleaf: number, wordBytes = 8): CpuidResult {
  switch (leaf) {
    case 0:
      return [LAST_BASIC, text(VENDOR, 0), text(VENDOR, 8), text(VENDOR, 4)];
    case 1:
      return [SIGNATURE, (LINE_BYTES / 8) << 8, bits(features.leaf1Ecx), bits(features.leaf1Edx)];
    case 2:
      return [SEE_LEAF_4, 0, 0, 0];
    case 4:
      return cacheParameters(subleaf);
    case 7:
      return subleaf === 0 ? [0, bits(features.leaf7Ebx), 0, 0] : NOTHING;
    case EXTENDED:
      return [LAST_EXTENDED, 0, 0, 0];
    case EXTENDED + 1:
      return [
        0,
        0,
        bits(features.extendedEcx),
        bits(features.extendedEdx) & ~(wordBytes === 4 ? ONLY_64_BIT : 0),
      ];
    case EXTENDED + 2:
    case EXTENDED + 3:
    case EXTENDED + 4: {
      const at = 16 * (leaf - EXTENDED - 2);
      return [text(BRAND, at), text(BRAND, at + 4), text(BRAND, at + 8), text(BRAND, at + 12)];
    }
    case EXTENDED + 6:
      return [0, 0, ((caches[2].bytes / KiB) << 16) | (EIGHT_WAYS << 12) | LINE_BYTES, 0];
    case EXTENDED + 8:
      return [(LINEAR_ADDRESS_BITS << 8) | PHYSICAL_ADDRESS_BITS, 0, 0, 0];
    default:
      return NOTHING;
  }
}
