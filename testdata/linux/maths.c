/* libm, bit for bit, in each rounding mode and with the exception flags. */
#include <complex.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>

static double (*const functions[])(double) = {sin,  cos,  tan,   asin,  atan, exp,    expm1, log,  log1p,
                                              sqrt, cbrt, floor, round, rint, tgamma, erf,   tanh, j0};
static volatile double inputs[] = {0, -0.0, 0.5, -2.5, 3, 1e-310, 710, 1e22, INFINITY};
static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

#define COUNT(array) (sizeof array / sizeof *array)

int main(void)
{
    for (unsigned mode = 0; mode < COUNT(modes); mode++) {
        fesetround(modes[mode]);
        for (unsigned i = 0; i < COUNT(inputs); i++) {
            double x = inputs[i];
            for (unsigned f = 0; f < COUNT(functions); f++) {
                feclearexcept(FE_ALL_EXCEPT);
                double y = functions[f](x);
                int flags = fetestexcept(FE_ALL_EXCEPT);
                printf("%a/%x ", y, flags);
            }
            printf("%a %a %a %La %a\n", pow(x, 1.7), fma(x, 0.1, -0.3), expf(x), sqrtl(x), cabs(cexp(x * I)));
        }
    }
}
