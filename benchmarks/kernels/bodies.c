/* Doubles: a cluster of stars under gravity. GCC fuses the products and sums wherever the CPU can. */
#include <math.h>
#include "kernel.h"

enum { BODIES = 48, STEPS = 25 };
static const double STEP = 0.001, SOFTENING = 0.01;

static struct {
    double x, y, z, vx, vy, vz, mass;
} bodies[BODIES];

static void advance(void)
{
    for (int i = 0; i < BODIES; i++) {
        double ax = 0, ay = 0, az = 0;
        for (int j = 0; j < BODIES; j++) {
            if (j == i)
                continue;
            double dx = bodies[j].x - bodies[i].x, dy = bodies[j].y - bodies[i].y, dz = bodies[j].z - bodies[i].z;
            double squared = dx * dx + dy * dy + dz * dz + SOFTENING;
            double pull = bodies[j].mass / (squared * sqrt(squared));
            ax += dx * pull;
            ay += dy * pull;
            az += dz * pull;
        }
        bodies[i].vx += ax * STEP;
        bodies[i].vy += ay * STEP;
        bodies[i].vz += az * STEP;
    }
    for (int i = 0; i < BODIES; i++) {
        bodies[i].x += bodies[i].vx * STEP;
        bodies[i].y += bodies[i].vy * STEP;
        bodies[i].z += bodies[i].vz * STEP;
    }
}

static uint64_t run_round(void)
{
    for (int i = 0; i < BODIES; i++) {
        bodies[i].x = random_real();
        bodies[i].y = random_real();
        bodies[i].z = random_real();
        bodies[i].vx = bodies[i].vy = bodies[i].vz = 0;
        bodies[i].mass = 2 + random_real();
    }
    for (int step = 0; step < STEPS; step++)
        advance();
    uint64_t sum = 0;
    for (int i = 0; i < BODIES; i++)
        sum = sum * 31 + bits_of(bodies[i].x) + bits_of(bodies[i].y) + bits_of(bodies[i].z);
    return sum;
}
