/* The little that GCC and the kernels ask of libc in a freestanding build. */
#include <stddef.h>
#include <stdint.h>

/* Or GCC would turn each loop into a call of the function itself. */
#pragma GCC optimize("no-tree-loop-distribute-patterns")

typedef uint64_t __attribute__((may_alias)) Word;

void *memset(void *to, int byte, size_t size)
{
    size_t at = 0;
    for (; at + sizeof(Word) <= size; at += sizeof(Word))
        *(Word *)((char *)to + at) = (uint8_t)byte * 0x0101010101010101u;
    for (; at < size; at++)
        ((char *)to)[at] = byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
    size_t at = 0;
    for (; at + sizeof(Word) <= size; at += sizeof(Word))
        *(Word *)((char *)to + at) = *(const Word *)((const char *)from + at);
    for (; at < size; at++)
        ((char *)to)[at] = ((const char *)from)[at];
    return to;
}

int memcmp(const void *left, const void *right, size_t size)
{
    for (const uint8_t *a = left, *b = right; size > 0; size--, a++, b++)
        if (*a != *b)
            return *a - *b;
    return 0;
}

/* GCC calls these only for a negative operand, to set errno. */
double sqrt(double value)
{
    __builtin_trap();
}

float sqrtf(float value)
{
    __builtin_trap();
}
