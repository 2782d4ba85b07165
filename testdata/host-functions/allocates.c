/* Allocates by itself, and through libc. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void report(void) __attribute__((weak));

int main(void) {
  for (int size = 1; size <= 100; size++) free(malloc(size));
  char *text;
  if (asprintf(&text, "%s %d", strdup("copied"), 42) < 0) return 1;
  puts(text);
  fclose(fopen("/dev/null", "r"));
  if (report) report();
  return 0;
}
