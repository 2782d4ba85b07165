#include "demo.h"

unsigned long divisions;

static bool is_prime(unsigned long number) {
  for (unsigned long divisor = 2; divisor * divisor <= number; divisor++) {
    divisions++;
    if (number % divisor == 0) return false;
  }
  return true;
}

unsigned long nth_prime(unsigned n) {
  unsigned long number = 1;
  while (n > 0) n -= is_prime(++number);
  return number;
}

__attribute__((constructor)) static void announce() { Genode::log("primes.lib.so is ready"); }
