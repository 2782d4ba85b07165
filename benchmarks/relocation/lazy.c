/* Prints the seconds that the first call of each function takes in all. lazy.js generates the functions and the calls. */
#include <stdio.h>
#include <time.h>

extern long uncalled;
void call_each(void);

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

int main(void)
{
    double start = now();
    call_each();
    printf("%.9f\n", now() - start);
    return uncalled != 0;
}
