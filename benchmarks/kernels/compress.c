/* Compression: LZ77 with hash chains and Elias gamma codes, a round trip, and a CRC-32 of the result. */
#include "kernel.h"

enum { SIZE = 1 << 18, WINDOW_BITS = 15, HASH_BITS = 14, MIN_MATCH = 3, MAX_MATCH = 258, MAX_TRIES = 16 };

static uint8_t text[SIZE + 16], packed[2 * SIZE], unpacked[SIZE];
static int newest[1 << HASH_BITS], older[SIZE];

typedef struct {
    uint8_t *at;
    uint64_t bits;
    int count;
} Stream;

static void put_bits(Stream *stream, uint32_t value, int count)
{
    stream->bits |= (uint64_t)value << stream->count;
    for (stream->count += count; stream->count >= 8; stream->count -= 8, stream->bits >>= 8)
        *stream->at++ = stream->bits;
}

static uint32_t get_bits(Stream *stream, int count)
{
    for (; stream->count < count; stream->count += 8)
        stream->bits |= (uint64_t)*stream->at++ << stream->count;
    uint32_t value = stream->bits & ((1u << count) - 1);
    stream->bits >>= count;
    stream->count -= count;
    return value;
}

static void put_gamma(Stream *stream, uint32_t value)
{
    int width = 0;
    while (value >> (width + 1))
        width++;
    put_bits(stream, 1 << width, width + 1);
    put_bits(stream, value - (1 << width), width);
}

static uint32_t get_gamma(Stream *stream)
{
    int width = 0;
    while (!get_bits(stream, 1))
        width++;
    return (1 << width) + get_bits(stream, width);
}

static uint32_t hash_at(int at)
{
    return (text[at] | text[at + 1] << 8 | text[at + 2] << 16) * 2654435761u >> (32 - HASH_BITS);
}

static int longest_match(int at, int *distance)
{
    int best = 0, limit = SIZE - at < MAX_MATCH ? SIZE - at : MAX_MATCH;
    int from = newest[hash_at(at)];
    for (int tries = 0; tries < MAX_TRIES && from >= 0 && at - from < 1 << WINDOW_BITS; tries++, from = older[from]) {
        int length = 0;
        while (length < limit && text[from + length] == text[at + length])
            length++;
        if (length > best) {
            best = length;
            *distance = at - from;
        }
    }
    return best;
}

static size_t pack(void)
{
    Stream stream = { .at = packed };
    memset(newest, -1, sizeof newest);
    for (int at = 0; at < SIZE;) {
        int distance = 0, length = longest_match(at, &distance);
        if (length < MIN_MATCH)
            length = 1;
        put_gamma(&stream, length);
        if (length == 1)
            put_bits(&stream, text[at], 8);
        else
            put_bits(&stream, distance, WINDOW_BITS);
        for (; length > 0; length--, at++) {
            older[at] = newest[hash_at(at)];
            newest[hash_at(at)] = at;
        }
    }
    put_bits(&stream, 0, 7);
    return stream.at - packed;
}

static void unpack(void)
{
    Stream stream = { .at = packed };
    for (uint8_t *out = unpacked; out < unpacked + SIZE;) {
        uint32_t length = get_gamma(&stream);
        if (length == 1)
            *out++ = get_bits(&stream, 8);
        else
            for (const uint8_t *from = out - get_bits(&stream, WINDOW_BITS); length > 0; length--)
                *out++ = *from++;
    }
}

static uint32_t crc32(const uint8_t *bytes, size_t length)
{
    uint32_t table[256], crc = ~0u;
    for (int i = 0; i < 256; i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++)
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320 : 0);
    }
    while (length--)
        crc = crc >> 8 ^ table[(crc ^ *bytes++) & 255];
    return ~crc;
}

static uint64_t run_round(void)
{
    for (int at = 0; at < SIZE; text[at++] = random_below(12) ? ' ' : '\n')
        at += random_name((char *)text + at);
    size_t size = pack();
    unpack();
    require(memcmp(text, unpacked, SIZE) == 0, "the round trip");
    return (uint64_t)crc32(packed, size) << 32 | crc32(unpacked, SIZE);
}
