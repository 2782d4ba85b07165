// The compiler calls these for 64-bit arithmetic on a 32-bit CPU. They would come from libgcc, which is left out.

using Wide = unsigned long long;
using Half = unsigned;

namespace {

struct Division {
  Wide quotient, remainder;
};

// Long division, one bit at a time. The quotient's bits come in from the right as the dividend's leave.
Division divide(Wide dividend, Wide divisor) {
  Wide remainder = 0;
  for (int bit = 0; bit < 64; bit++) {
    remainder = remainder << 1 | dividend >> 63;
    dividend <<= 1;
    if (remainder < divisor) continue;
    remainder -= divisor;
    dividend |= 1;
  }
  return {dividend, remainder};
}

} // namespace

#pragma GCC visibility push(hidden)

extern "C" {

Wide __udivdi3(Wide dividend, Wide divisor) { return divide(dividend, divisor).quotient; }
Wide __umoddi3(Wide dividend, Wide divisor) { return divide(dividend, divisor).remainder; }
#ifdef __i386__
Wide __udivmoddi4(Wide dividend, Wide divisor, Wide *remainder) {
  Division const result = divide(dividend, divisor);
  *remainder = result.remainder;
  return result.quotient;
}
#endif

Wide __fixunsdfdi(double value) {
  Half const high = Half(value / 0x1p32);
  return Wide(high) << 32 | Half(value - high * 0x1p32);
}
Wide __fixunssfdi(float value) { return __fixunsdfdi(value); }

double __floatundidf(Wide value) { return Half(value >> 32) * 0x1p32 + Half(value); }
// This rounds twice, which does no harm: print converts only what has been a float.
float __floatundisf(Wide value) { return float(__floatundidf(value)); }

} // extern "C"

#pragma GCC visibility pop
