#pragma once
#define _GNU_SOURCE 1
#include <errno.h>
#include <stdio.h>
#include <string.h>

/* Prints an expression with its value, or with the error's name if the value is -1. */
#define SHOW(...) (errno = 0, show(#__VA_ARGS__, (long)(__VA_ARGS__)))
/* The same for a value that differs from run to run, such as an address or a descriptor. */
#define TRY(...) (errno = 0, show(#__VA_ARGS__, (long)(__VA_ARGS__) == -1 ? -1 : 0))

/* A GiB, or where pointers have 32 bits a 16th of one: a few of these go beyond the fast window, if anything can. */
#define LARGE_UNIT (sizeof(long) == 8 ? 1ul << 30 : 1ul << 26)

/* An address that is never mapped, and that the compiler cannot see through. */
static void *volatile bad = (void *)8;

#ifndef __GLIBC__
#define strerrorname_np strerror
#endif

static inline void show(const char *text, long value)
{
    if (value == -1)
        printf("%s: %s\n", text, strerrorname_np(errno));
    else
        printf("%s: %ld\n", text, value);
}
