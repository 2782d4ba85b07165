/* Floats: a fast Fourier transform of noise, and the square of the spectrum taken as a matrix. */
#include <math.h>
#include "kernel.h"

enum { SIDE = 64, POINTS = SIDE * SIDE };

static float real[POINTS], imaginary[POINTS], square[SIDE][SIDE];

/* Decimation in frequency, which leaves the spectrum in bit-reversed order. */
static void transform(void)
{
    /* The step's angle doubles with each pass, from 2 pi / POINTS. */
    float step_cos = 0.99999882f, step_sin = -0.0015339802f;
    for (int half = POINTS / 2; half > 0; half /= 2) {
        for (int start = 0; start < POINTS; start += 2 * half) {
            float c = 1, s = 0;
            for (int i = start, j = start + half; i < start + half; i++, j++) {
                float x = real[i] - real[j], y = imaginary[i] - imaginary[j];
                real[i] += real[j];
                imaginary[i] += imaginary[j];
                real[j] = x * c - y * s;
                imaginary[j] = x * s + y * c;
                float next = c * step_cos - s * step_sin;
                s = c * step_sin + s * step_cos;
                c = next;
            }
        }
        float doubled = step_cos * step_cos - step_sin * step_sin;
        step_sin *= 2 * step_cos;
        step_cos = doubled;
    }
}

static uint64_t run_round(void)
{
    for (int i = 0; i < POINTS; i++) {
        real[i] = random_real();
        imaginary[i] = 0;
    }
    transform();
    for (int i = 0; i < POINTS; i++)
        real[i] = sqrtf(real[i] * real[i] + imaginary[i] * imaginary[i]);

    for (int row = 0; row < SIDE; row++)
        for (int column = 0; column < SIDE; column++) {
            float sum = 0;
            for (int i = 0; i < SIDE; i++)
                sum += real[row * SIDE + i] * real[i * SIDE + column];
            square[row][column] = sum;
        }
    uint64_t sum = 0;
    for (int i = 0; i < POINTS; i++)
        sum = sum * 31 + bits_of(square[i / SIDE][i % SIDE]);
    return sum;
}
