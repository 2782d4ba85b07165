// Relative relocations for DT_RELR: a run longer than one bitmap, holes in a bitmap, and a gap that takes a new address.
static char target[256];

#define FOUR(n) target + n, target + n + 1, target + n + 2, target + n + 3
#define SIXTEEN(n) FOUR(n), FOUR(n + 4), FOUR(n + 8), FOUR(n + 12)
#define EIGHTY(n) SIXTEEN(n), SIXTEEN(n + 16), SIXTEEN(n + 32), SIXTEEN(n + 48), SIXTEEN(n + 64)
static char *volatile table[600] = {EIGHTY(0), EIGHTY(80), [163] = target + 7, [170] = target + 9, [599] = target + 255};

long packed_sum(void) {
  long sum = 0;
  for (int i = 0; i < 600; i++) sum += table[i] ? (i + 1) * (table[i] - target + 1) : 0;
  return sum;
}
