/* Multiplies of whole words: a hash with rotates, a hash that folds double-width products, and a long multiplication. */
#include "kernel.h"

typedef unsigned long Word;
#ifdef __SIZEOF_INT128__
typedef unsigned __int128 Wide;
#else
typedef uint64_t Wide;
#endif

enum { BITS = 8 * sizeof(Word), WORDS = 1 << 13, LANES = 4, PASSES = 32, LIMBS = 384 };

static const Word odd[LANES] = {
    (Word)0x9e3779b97f4a7c15, (Word)0xd1b54a32d192ed03, (Word)0x8cb92ba72f3d8dd7, (Word)0xe7037ed1a0b428db,
};
static Word words[WORDS], product[2 * LIMBS];

static Word rotate(Word value, int count)
{
    return value << count | value >> (BITS - count);
}

static Word hash_by_lanes(Word seed)
{
    Word a = seed, b = seed + odd[1], c = seed + odd[2], d = seed + odd[3];
    for (const Word *at = words; at < words + WORDS; at += LANES) {
        a = rotate(a + at[0] * odd[0], 29) * odd[1];
        b = rotate(b + at[1] * odd[0], 29) * odd[1];
        c = rotate(c + at[2] * odd[0], 29) * odd[1];
        d = rotate(d + at[3] * odd[0], 29) * odd[1];
    }
    return a ^ rotate(b, 11) ^ rotate(c, 23) ^ rotate(d, 47 % BITS);
}

static Word hash_by_folding(Word state)
{
    for (int i = 0; i < WORDS; i += 2) {
        Wide wide = (Wide)(words[i] ^ odd[2]) * (words[i + 1] ^ state);
        state = (Word)wide ^ (Word)(wide >> BITS);
    }
    return state;
}

static void multiply_long(const Word *a, const Word *b)
{
    memset(product, 0, sizeof product);
    for (int i = 0; i < LIMBS; i++) {
        Word carry = 0;
        for (int j = 0; j < LIMBS; j++) {
            Wide wide = (Wide)a[i] * b[j] + product[i + j] + carry;
            product[i + j] = wide;
            carry = wide >> BITS;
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
    Word hash = 0;
    for (int pass = 0; pass < PASSES; pass++)
        hash = hash_by_folding(hash_by_lanes(hash));
    return hash;
}
