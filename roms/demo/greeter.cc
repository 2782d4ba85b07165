#include "demo.h"

// The program defines this too, and comes first in the lookup order: even the call below reaches that one.
char const *salutation() { return "Good day"; }

void greet(char const *name) { Genode::log(salutation(), ", ", name, "! Your lucky number is ", nth_prime(4), "."); }

__attribute__((constructor)) static void announce() { Genode::log("greeter.lib.so is ready"); }
