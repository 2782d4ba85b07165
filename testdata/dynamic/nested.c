// Opens a library while it is being opened, and closes that while it is being closed.
#include "check.h"
#include <dlfcn.h>

static void *inner;

__attribute__((constructor)) static void start(void) {
  inner = dlopen("$ORIGIN/inner/libinner.so", RTLD_LAZY);
  NUMBER(inner != 0);
}

__attribute__((destructor)) static void end(void) { NUMBER(inner && dlclose(inner) == 0); }
