#pragma once

#include <component.h>

// primes.lib.so
unsigned long nth_prime(unsigned n);
extern unsigned long divisions;

// greeter.lib.so, which needs primes.lib.so too
void greet(char const *name);
char const *salutation();
