// Thread-local variables, under the access model that the build chooses. Each copy has its own MODEL and ALIGNMENT.
#include "check.h"

__thread int JOIN(MODEL, _value) __attribute__((aligned(ALIGNMENT))) = ALIGNMENT;
static __thread const char *pointer = "relocated in the image";
static __thread char zeroed[40];
static __thread short small = 3;
extern __thread int of_the_main_thread;

// Keeps values in registers across an access, as a descriptor's function has to allow.
__attribute__((noipa)) static double keep(long a, long b, long c, long d, double x, double y) {
  small++;
  return a + 2 * b + 3 * c + 4 * d + x * y;
}

int *JOIN(MODEL, _report)(void) {
  double kept = keep(1, 2, 3, 4, 1.5, 2.5);
  int *value = &JOIN(MODEL, _value);
  printf("%s: %g, %d, %s, %d, %d, misaligned by %d, the program's %d\n", QUOTE(MODEL), kept, *value, pointer,
         zeroed[39], small, (int)((size_t)value % ALIGNMENT), of_the_main_thread);
  ++*value, pointer++, zeroed[39]++;
  return value;
}
