/* Streaming through memory: the sieve of Eratosthenes over 4 MB, then passes over the primes it found. */
#include "kernel.h"

enum { MAX_LIMIT = 4 << 20 };

static uint8_t composite[MAX_LIMIT];
static uint32_t primes[MAX_LIMIT / 8];
static uint64_t sums[MAX_LIMIT / 8];

static uint64_t run_round(void)
{
    size_t limit = MAX_LIMIT - random_below(10000), count = 0;
    memset(composite, 0, limit);
    for (size_t n = 2; n * n < limit; n++)
        if (!composite[n])
            for (size_t multiple = n * n; multiple < limit; multiple += n)
                composite[multiple] = 1;
    for (size_t n = 2; n < limit; n++)
        if (!composite[n])
            primes[count++] = n;

    uint64_t result = count;
    for (size_t i = 1; i < count; i++)
        sums[i] = sums[i - 1] + primes[i];
    for (size_t width = 1; width < count; width *= 4)
        for (size_t i = width; i < count; i++)
            result += (sums[i] - sums[i - width]) ^ primes[i];
    return result;
}
