/* libm, bit for bit, in each rounding mode and with the exception flags. */
#include <complex.h>
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double (*const functions[])(double) = {sin,  cos,  tan,   asin,  atan, exp,    expm1, log,  log1p,
                                              sqrt, cbrt, floor, round, rint, tgamma, erf,   tanh, j0};
static volatile double inputs[] = {0, -0.0, 0.5, -2.5, 3, 1e-310, 710, 1e22, INFINITY};
static const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

#define COUNT(array) (sizeof array / sizeof *array)

/* Arithmetic is exact. The last bit of a transcendental differs between x87 processors, so those are cut short. */
static void long_doubles(long double x, int mode)
{
    char text[64];
    feclearexcept(FE_ALL_EXCEPT);
    volatile long double y = x / 3 + 0x1p-60L;
    int flags = fetestexcept(FE_ALL_EXCEPT);
    snprintf(text, sizeof text, "%.25Lg", y);
    printf("%La/%x %s %La %La %La %a %lld\n", y, flags, text, strtold(text, NULL), fmodl(y, 0.7L), rintl(y), (double)y,
           llrintl(y));
    if (mode == FE_TONEAREST)
        printf("%.15Lg %.15Lg %.15Lg %.15Lg %.15Lg\n", sinl(y), expl(y), logl(y), atan2l(y, 2), powl(y, 1.7L));
}

static void environment(void)
{
    fenv_t saved;
    feraiseexcept(FE_OVERFLOW | FE_INEXACT);
    feholdexcept(&saved);
    printf("held %x %x", fetestexcept(FE_ALL_EXCEPT), fegetround());
    fesetround(FE_UPWARD);
    feraiseexcept(FE_DIVBYZERO);
    feupdateenv(&saved);
    printf(", updated %x %x", fetestexcept(FE_ALL_EXCEPT), fegetround());
    fesetenv(FE_DFL_ENV);
    printf(", default %x %x\n", fetestexcept(FE_ALL_EXCEPT), fegetround());
}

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
            long_doubles(x, modes[mode]);
        }
    }
    environment();
}
