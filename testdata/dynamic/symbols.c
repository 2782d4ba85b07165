// A library with each kind of symbol. binding.c is the program that uses it.
#include "check.h"

// The program takes copies of these, one of them after its relocation, and one into its RELRO.
int copied[3] = {1, 2, 3};
const char *copied_pointer = "relocated before it is copied";
const int copied_constant[2] = {4, 5};
extern int copied_alias[3] __attribute__((weak, alias("copied")));
int library_reads_copy(void) { return copied[1]; }

extern char of_the_program[];
char *with_addend = of_the_program + 5;
char *with_negative_addend = of_the_program - 3;
const char *const after_relocation[] = {"read-only"};
const void *library_relro(void) { return after_relocation; }

extern int absent_data __attribute__((weak));
extern void absent_function(void) __attribute__((weak));
int *absent_with_addend = &absent_data + 2;
int library_sees_absent(void) { return &absent_data || absent_function; }

__asm__(".globl absolute\n.type absolute, @object\n.size absolute, 1\n.set absolute, 0x1234");

int addressed(void) { return 11; }
void *address_in_data = addressed;
void *address_in_code(void) { return addressed; }
void *libc_address_in_code(void) { return puts; }

const char *interposed(void) { return "library"; }
__attribute__((weak)) const char *weak_comes_first(void) { return "weak, in the first library"; }
__attribute__((visibility("protected"), noipa)) const char *protected_function(void) { return "library"; }
__attribute__((visibility("protected"))) int protected_data = 1;
__attribute__((visibility("hidden"), noipa)) const char *hidden_function(void) { return "library"; }
int *protected_pointer = &protected_data;

void library_calls(void) {
  TEXT(interposed());
  TEXT(protected_function());
  TEXT(hidden_function());
  NUMBER(*protected_pointer);
}

// The first call goes through the lazy binder, which has to keep every argument register.
double many_arguments(long a, long b, long c, long d, long e, long f, long g, long h, long i, double p, double q,
                      double r, double s, double t, double u, double v, double w, double x) {
  return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + p + 2 * q + 3 * r + 4 * s + 5 * t +
         6 * u + 7 * v + 8 * w + 9 * x;
}

#ifdef __GLIBC__
static int chosen(void) { return 21; }
static int not_chosen(void) { return -1; }
// A resolver may rely on the relative relocations of its object.
static int (*volatile choices[])(void) = {not_chosen, chosen};
static void *resolve(void) { return choices[1]; }
int indirect(void) __attribute__((ifunc("resolve")));
static int local_indirect(void) __attribute__((ifunc("resolve")));
int (*local_indirect_pointer)(void) = local_indirect;
int (*indirect_pointer)(void) = indirect;
int library_calls_indirect(void) { return indirect() + local_indirect(); }
#endif
