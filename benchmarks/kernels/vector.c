/* Loops over pixels and samples, which GCC turns into SSE on x86-64. RISC-V runs them an element at a time. */
#include "kernel.h"

enum { WIDTH = 256, PIXELS = WIDTH * 64, SAMPLES = 4096, TAPS = 16, SHIFTS = 16 };

static uint8_t image[PIXELS + 2 * WIDTH], blurred[PIXELS];
static int16_t samples[SAMPLES + TAPS], taps[TAPS];
static int32_t filtered[SAMPLES];
static float levels[SAMPLES];

static void blur(void)
{
    const uint8_t *middle = image + WIDTH;
    for (int i = 0; i < PIXELS; i++)
        blurred[i] = (middle[i - WIDTH] + middle[i - 1] + 4 * middle[i] + middle[i + 1] + middle[i + WIDTH]) >> 3;
}

static int difference(int shift)
{
    int sum = 0;
    for (int i = 0; i < PIXELS; i++)
        sum += abs(image[i + shift] - blurred[i]);
    return sum;
}

static void filter(void)
{
    for (int i = 0; i < SAMPLES; i++) {
        int32_t sum = 0;
        for (int tap = 0; tap < TAPS; tap++)
            sum += samples[i + tap] * taps[tap];
        filtered[i] = sum;
    }
}

static void mix(float gain)
{
    for (int i = 0; i < SAMPLES; i++)
        levels[i] = levels[i] * 0.7f + filtered[i] * gain;
    for (int i = 0; i < SAMPLES; i++) {
        int level = levels[i];
        samples[i] = level > 8191 ? 8191 : level < -8192 ? -8192 : level;
    }
}

static uint64_t run_round(void)
{
    for (size_t i = 0; i < sizeof image; i += 8) {
        uint64_t word = random_word();
        memcpy(image + i, &word, 8);
    }
    blur();
    uint64_t sum = 0;
    for (int shift = 0; shift < SHIFTS; shift++)
        sum = sum * 31 + difference(shift);

    for (int i = 0; i < SAMPLES; i++)
        samples[i] = (blurred[i] - 128) * 64;
    for (int tap = 0; tap < TAPS; tap++)
        taps[tap] = random_below(512) - 256;
    for (int pass = 0; pass < 4; pass++) {
        filter();
        mix(0.001f * (pass + 1));
    }
    for (int i = 0; i < SAMPLES; i++)
        sum += samples[i] * i;
    return sum;
}
