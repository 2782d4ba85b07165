#include "demo.h"

char const *salutation() { return "Hello"; }

void Component::construct(Genode::Env &env) {
  env.exec_static_constructors();

  greet("world");
  unsigned long const prime = nth_prime(1000);
  Genode::log("The 1000th prime is ", prime, " (", Genode::Hex(prime), "), after ", divisions, " divisions.");
}
