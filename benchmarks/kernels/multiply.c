/* 64-bit multiplies: a hash with rotates, a hash that folds 128-bit products, and a long multiplication. */
#include "kernel.h"

enum { WORDS = 1 << 13, LANES = 4, PASSES = 32, LIMBS = 384 };

static const uint64_t odd[LANES] = { 0x9e3779b97f4a7c15, 0xd1b54a32d192ed03, 0x8cb92ba72f3d8dd7, 0xe7037ed1a0b428db };
static uint64_t words[WORDS], product[2 * LIMBS];

static uint64_t rotate(uint64_t value, int count)
{
    return value << count | value >> (64 - count);
}

static uint64_t hash_by_lanes(uint64_t seed)
{
    uint64_t a = seed, b = seed + odd[1], c = seed + odd[2], d = seed + odd[3];
    for (const uint64_t *at = words; at < words + WORDS; at += LANES) {
        a = rotate(a + at[0] * odd[0], 29) * odd[1];
        b = rotate(b + at[1] * odd[0], 29) * odd[1];
        c = rotate(c + at[2] * odd[0], 29) * odd[1];
        d = rotate(d + at[3] * odd[0], 29) * odd[1];
    }
    return a ^ rotate(b, 11) ^ rotate(c, 23) ^ rotate(d, 47);
}

static uint64_t hash_by_folding(uint64_t state)
{
    for (int i = 0; i < WORDS; i += 2) {
        unsigned __int128 wide = (unsigned __int128)(words[i] ^ odd[2]) * (words[i + 1] ^ state);
        state = (uint64_t)wide ^ (uint64_t)(wide >> 64);
    }
    return state;
}

static void multiply_long(const uint64_t *a, const uint64_t *b)
{
    memset(product, 0, sizeof product);
    for (int i = 0; i < LIMBS; i++) {
        uint64_t carry = 0;
        for (int j = 0; j < LIMBS; j++) {
            unsigned __int128 wide = (unsigned __int128)a[i] * b[j] + product[i + j] + carry;
            product[i + j] = wide;
            carry = wide >> 64;
        }
        product[i + LIMBS] = carry;
    }
}

static uint64_t run_round(void)
{
    for (int i = 0; i < WORDS; i++)
        words[i] = random_word();
    multiply_long(words, words + LIMBS);
    memcpy(words, product, sizeof product);
    uint64_t hash = 0;
    for (int pass = 0; pass < PASSES; pass++)
        hash = hash_by_folding(hash_by_lanes(hash));
    return hash;
}
