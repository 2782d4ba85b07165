// A component's library, with a variable, a function and a constructor.
#include <component.h>

long counter = 40;

long count() { return ++counter; }

__attribute__((constructor)) static void announce() { Genode::log("library constructed"); }
