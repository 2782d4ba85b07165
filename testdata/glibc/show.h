#pragma once
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SHOW(expression) printf("%s = %ld\n", #expression, (long)(expression))

static inline void *must_open(const char *name) {
  void *library = dlopen(name, RTLD_LAZY);
  if (!library) puts(dlerror()), exit(1);
  return library;
}

#define CALL(library, name) ((int (*)(void))dlsym(library, name))()
