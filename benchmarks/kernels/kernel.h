/* The frame of every kernel: `KERNEL ROUNDS` repeats the work on fresh pseudo-random input and prints a checksum. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t run_round(void);

static uint64_t random_state = 0x2545f4914f6cdd1d;

/* Marsaglia's xorshift. */
static inline uint64_t random_word(void)
{
    random_state ^= random_state << 13;
    random_state ^= random_state >> 7;
    random_state ^= random_state << 17;
    return random_state;
}

static inline uint32_t random_below(uint32_t limit)
{
    return (random_word() >> 32) * limit >> 32;
}

/* Writes one of 4,096 words of 2 to 9 letters, some far more often than others, and returns its length. */
static inline int random_name(char *into)
{
    uint64_t letters = (random_below(1 + random_below(1 + random_below(4096))) + 1) * 0x9e3779b97f4a7c15;
    int length = 2 + (letters >> 61);
    for (int i = 0; i < length; i++, letters >>= 6)
        into[i] = "etaoinshrdlucmfw"[letters >> 5 & 15];
    into[length] = 0;
    return length;
}

/* From -1 to 1. */
static inline double random_real(void)
{
    return (int64_t)random_word() * 0x1p-63;
}

/* For a checksum that misses no bit of a result. */
static inline uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline void require(int condition, const char *what)
{
    if (condition)
        return;
#ifdef FREESTANDING
    __builtin_trap();
#else
    fprintf(stderr, "failed: %s\n", what);
    exit(1);
#endif
}

static inline void *allocate(size_t size)
{
    void *block = malloc(size);
    require(block != NULL, "malloc");
    return block;
}

/* A freestanding build has no main, and its host calls this. */
uint64_t run_rounds(long rounds)
{
    uint64_t checksum = 0;
    for (; rounds > 0; rounds--)
        checksum = checksum * 1000003 + run_round();
    return checksum;
}

#ifndef FREESTANDING
int main(int argc, char **argv)
{
    require(argc == 2 && atol(argv[1]) > 0, "the one argument is a number of rounds");
    printf("%016" PRIx64 "\n", run_rounds(atol(argv[1])));
    return 0;
}
#endif
