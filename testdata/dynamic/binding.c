// What each reference of a program and its libraries is bound to. It is built with and without PIE.
#include "check.h"
#include <errno.h>
#include <stdlib.h>
#include <time.h>

extern int copied[3], copied_alias[3], *absent_with_addend;
extern const int copied_constant[2];
extern const char *copied_pointer;
extern char *with_addend, *with_negative_addend, absolute[];
extern void *address_in_data;
int library_reads_copy(void), library_sees_absent(void), addressed(void), is_ours(const void *);
void *address_in_code(void), *libc_address_in_code(void), library_calls(void);
const void *library_relro(void);
const char *symbolic_calls(void), *weak_comes_first(void);
double many_arguments(long, long, long, long, long, long, long, long, long, double, double, double, double, double,
                      double, double, double, double);
long packed_sum(void), size_of_copied(void), by_distance(void);
char **text_words(void);

char of_the_program[16];
int protected_data = 2;
const char *interposed(void) { return "program"; }
const char *protected_function(void) { return "program"; }
const char *hidden_function(void) { return "program"; }

static void data(void) {
  static const char *const relro[] = {"relro"};
  NUMBER(copied[2] + copied_constant[1]);
  NUMBER((copied[1] = 20, library_reads_copy()));
  NUMBER(copied_alias[0]);
  TEXT(copied_pointer);
  NUMBER(with_addend - of_the_program);
  NUMBER(with_negative_addend - of_the_program);
  NUMBER(library_sees_absent());
  NUMBER(absent_with_addend);
  NUMBER(packed_sum());
  NUMBER(text_words()[0] - of_the_program);
  NUMBER(text_words()[1] == (char *)text_words());
#if defined(__x86_64__) || defined(__i386__)
  NUMBER(size_of_copied());
  NUMBER(by_distance());
#endif
  NUMBER(is_writable(text_words()));
  NUMBER(is_writable(library_relro()));
  NUMBER(is_writable(relro));
  NUMBER(is_writable(copied_constant));
  NUMBER(is_writable(copied));
}

static void functions(void) {
  NUMBER(many_arguments(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 20, 30, 40, 50, 60, 70, 80, 90));
  NUMBER(addressed());
  NUMBER(address_in_data == addressed);
  NUMBER(address_in_code() == addressed);
  NUMBER(libc_address_in_code() == puts);
  library_calls();
  TEXT(symbolic_calls());
  TEXT(weak_comes_first());
}

static int own_choice(void) { return 31; }
static void *resolve_own(void) { return own_choice; }
int own_indirect(void) __attribute__((ifunc("resolve_own")));
int indirect(void), library_calls_indirect(void);
extern int (*local_indirect_pointer)(void), (*indirect_pointer)(void);

static void indirect_functions(void) {
#ifdef __i386__
  // The link editor cannot give this address to the code of a PIE.
  static
#endif
  int (*volatile own)(void) = own_indirect;
  size_t (*volatile of_libc)(const char *) = strlen;
  NUMBER(own_indirect() + own());
  NUMBER(indirect());
  NUMBER(library_calls_indirect());
  NUMBER(local_indirect_pointer() + indirect_pointer());
  NUMBER(indirect_pointer == indirect);
  NUMBER(of_libc("four"));
}

int versioned(void), oldest(void), newest(void), retired(void), calls_without_version(void);
__asm__(".symver oldest, versioned@V1\n.symver newest, versioned@V3\n.symver retired, retired@V1");

static void versions(void) {
  NUMBER(versioned());
  NUMBER(oldest());
  NUMBER(newest());
  NUMBER(retired());
  NUMBER(calls_without_version());
}

__thread int of_the_main_thread = 41;
static __thread char own_zeroed[24] __attribute__((aligned(32)));
extern __thread int general_value, described_value;
int *general_report(void), *local_report(void), *initial_report(void), *described_report(void);
#define OFFSET(place) ((char *)(place) - (char *)__builtin_thread_pointer())

static void thread_local_storage(void) {
  NUMBER(OFFSET(&of_the_main_thread));
  NUMBER(OFFSET(own_zeroed) + own_zeroed[23]);
  NUMBER(OFFSET(general_report()));
  NUMBER(OFFSET(local_report()));
  NUMBER(OFFSET(initial_report()));
  NUMBER(OFFSET(described_report()));
  NUMBER(OFFSET(&errno));
#ifdef __i386__
  extern int *by_negated_offset(void);
  NUMBER(OFFSET(by_negated_offset()));
#endif
  of_the_main_thread++, general_value += 100, described_value += 200;
  NUMBER(general_report() == &general_value);
  NUMBER(described_report() == &described_value);
  NUMBER(*local_report() + *initial_report());
}

#define LAYOUT(name, alignment)                                                                                   \
  extern char *name##_parts[4];                                                                                   \
  layout(#name, name##_parts, alignment)

static void layout(const char *name, char **parts, size_t alignment) {
  int sum = 0;
  for (int i = 0; i < 5000; i++) sum += parts[3][i]++;
  printf("%s: %.3s, misaligned by %zu, %s (writable %d), %s (writable %d), zeros %d\n", name, parts[0] + 1,
         (size_t)parts[0] % alignment, parts[1], is_writable(parts[1]), parts[2], is_writable(parts[2]), sum);
}

static void layouts(void) {
  LAYOUT(align64k, 1 << 16);
  LAYOUT(align2m, 1 << 21);
  LAYOUT(raised, 1 << 12);
  LAYOUT(crowded, 1 << 12);
  LAYOUT(bare, 1 << 12);
}

// libc has to use the program's allocator, and the program's copies of libc's own variables.
static void libc_bindings(void) {
  char *text, *arguments[] = {"name", "-x", "value", 0};
  NUMBER(is_ours(strdup("by libc")));
  NUMBER(asprintf(&text, "%300d", 1) == 300 && is_ours(text));
  NUMBER(is_ours(fopen("/dev/null", "r")));
  NUMBER(getopt(3, arguments, "x:") + optind);
  TEXT(optarg);
  NUMBER((clearenv(), setenv("TZ", "ABC-3", 1)));
  TEXT(environ[0]);
  TEXT((tzset(), tzname[0]));
  NUMBER(timezone);
  NUMBER(fputs("through stdout\n", stdout) >= 0);
}

int main(void) {
  setvbuf(stdout, 0, _IOLBF, 0);
  data();
  functions();
  indirect_functions();
  versions();
  thread_local_storage();
  layouts();
  libc_bindings();
  return 7;
}
