// The search order, and the order of constructors and destructors. The libraries do most of the telling.
#include "check.h"
#include <errno.h>
#include <link.h>
#include <sys/auxv.h>

const char *first_in_scope(void);
extern const ElfW(Ehdr) __ehdr_start;
extern void *__libc_stack_end;
void _start(void);

static void before_all(int argc, char **argv) { printf("preinit with %s\n", argv[argc - 1]); }
__attribute__((section(".preinit_array"), used)) static void (*preinit)(int, char **) = before_all;

int main(int argc, char **argv) {
  TEXT(first_in_scope());
  TEXT(program_invocation_short_name);
  NUMBER(program_invocation_name == argv[0]);
  NUMBER(environ == argv + argc + 1);
  NUMBER(getauxval(AT_PHDR) - (size_t)&__ehdr_start);
  NUMBER(getauxval(AT_PHNUM) == __ehdr_start.e_phnum);
  NUMBER(getauxval(AT_ENTRY) == (size_t)_start);
  NUMBER(memcmp((void *)getauxval(AT_BASE), ELFMAG, SELFMAG));
  NUMBER(getpagesize());
  NUMBER((size_t)((char *)argv - (char *)__libc_stack_end) < 64);
  return 7;
}
