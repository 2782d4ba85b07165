// Each check prints its own text and its value, and a test compares all that with a run under the real loader.
// So no check prints an address.
#pragma once

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define NUMBER(expression) printf("%s = %ld\n", #expression, (long)(expression))
#define TEXT(expression) printf("%s = %s\n", #expression, or_null(expression))

#define JOIN_(a, b) a##b
#define JOIN(a, b) JOIN_(a, b)
#define QUOTE_(name) #name
#define QUOTE(name) QUOTE_(name)

static inline const char *or_null(const char *text) { return text ? text : "(null)"; }

static inline const char *last_part(const char *path) {
  const char *slash = path ? strrchr(path, '/') : 0;
  return slash ? slash + 1 : path;
}

// Asks the kernel to write a byte over itself, which takes no signal handler.
static inline int is_writable(const void *place) {
  int ends[2];
  if (pipe(ends) || write(ends[1], place, 1) != 1) return -1;
  int result = read(ends[0], (void *)place, 1) == 1;
  close(ends[0]);
  close(ends[1]);
  return result;
}
