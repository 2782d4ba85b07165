// Sorts through a library, calls a plug-in, and exits with what the plug-in gives for `total`.
#include <dlfcn.h>
#include <stdlib.h>

int compare(const void *, const void *);
int total = 1;
double ratio = 1.5;

int main(void) {
  int numbers[] = {30, 10};
  qsort(numbers, 2, sizeof *numbers, compare);
  total = numbers[0];
  total += 5;
  int (*plugged)(int) = dlsym(dlopen("libplugin.so", RTLD_NOW), "plugged");
  return plugged(total);
}
