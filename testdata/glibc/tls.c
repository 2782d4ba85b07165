// The TLS of a second thread, without the thread: the program asks the loader for it, and switches to it.
#include "show.h"
#include <errno.h>
#include <sys/syscall.h>

#define LIBRARIES 40

static __thread int volatile own = 5;

static void switch_to(void *thread) {
#ifdef __x86_64__
  long number = SYS_arch_prctl, set_fs = 0x1002;
  asm volatile("syscall" : "+a"(number) : "D"(set_fs), "S"(thread) : "rcx", "r11", "memory");
#elif defined(__i386__)
  enum { FLAT_32_BIT = 0x51 };
  unsigned selector;
  asm("mov %%gs, %0" : "=r"(selector));
  unsigned number = SYS_set_thread_area, descriptor[] = {selector >> 3, (unsigned)thread, 0xfffff, FLAT_32_BIT};
  asm volatile("int $0x80; mov %2, %%gs" : "+a"(number) : "b"(descriptor), "c"(selector) : "memory");
#else
  asm volatile("mv tp, %0" : : "r"(thread) : "memory");
#endif
}

static int call_as(void *thread, int (*volatile function)(void)) {
  void *volatile self = __builtin_thread_pointer();
  switch_to(thread);
  int result = function();
  switch_to(self);
  return result;
}

static int count_own(void) { return own++; }

static void *open_counter(int number) {
  char name[40];
  sprintf(name, "./libcounter%d.so", number);
  return must_open(name);
}

int main(void) {
  void *(*allocate)(void *) = dlvsym(RTLD_DEFAULT, "_dl_allocate_tls", "GLIBC_PRIVATE");
  void (*deallocate)(void *, _Bool) = dlvsym(RTLD_DEFAULT, "_dl_deallocate_tls", "GLIBC_PRIVATE");
  void *fixed = must_open("./libinitial.so");
  SHOW(count_own() + CALL(fixed, "count"));

  void **other = allocate(0);
#if defined(__x86_64__) || defined(__i386__)
  // The header that pthread_create would fill in: the thread's own address twice, the system call entry and the guards.
  other[0] = other[2] = other;
  memcpy(other + 4, (void **)__builtin_thread_pointer() + 4, 3 * sizeof(void *));
#endif
  SHOW(call_as(other, count_own));
  SHOW(call_as(other, dlsym(fixed, "count")));
  SHOW(count_own() + CALL(fixed, "count"));

  // More modules than a DTV has spare slots for, and then the same ids again for fresh copies.
  for (int round = 0; round < 2; round++) {
    void *libraries[LIBRARIES];
    long here = 0, there = 0;
    for (int i = 0; i < LIBRARIES; i++) here += CALL(libraries[i] = open_counter(i), "count");
    for (int i = 0; i < LIBRARIES; i++) there += call_as(other, dlsym(libraries[i], "count"));
    for (int i = 0; i < LIBRARIES; i++) here += CALL(libraries[i], "count");
    for (int i = 0; i < LIBRARIES; i++) dlclose(libraries[i]);
    SHOW(here);
    SHOW(there);
  }

  // Once a thread has allocated a module's block, the initial-exec model cannot reach it.
  SHOW(CALL(open_counter(0), "count"));
  puts(dlopen("./libreaches.so", RTLD_NOW) ? "opened" : dlerror());
  puts(dlopen("./libhuge.so", RTLD_NOW) ? "opened" : dlerror());
  deallocate(other, 1);
  return 0;
}
