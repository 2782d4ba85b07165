/* The crash that docs/debugging.md walks through. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct item { const char *name; int count; };

static int by_name(const void *a, const void *b) {
  return strcmp(((const struct item *)a)->name, ((const struct item *)b)->name);
}

int main(void) {
  struct item items[3] = {{"washer", 12}, {"bolt", 4}};
  qsort(items, 3, sizeof *items, by_name);
  puts(items[0].name);
}
