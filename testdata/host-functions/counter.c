/* For LD_PRELOAD: counts the calls to malloc, and their bytes, until the program calls report(). */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <unistd.h>

static unsigned long calls, bytes;

void *malloc(size_t size) {
  static void *(*next)(size_t);
  if (!next) next = dlsym(RTLD_NEXT, "malloc");
  calls++;
  bytes += size;
  return next(size);
}

void report(void) {
  char line[64];
  write(2, line, snprintf(line, sizeof line, "%lu calls, %lu bytes\n", calls, bytes));
}
