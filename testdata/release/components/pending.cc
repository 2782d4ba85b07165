// Returns from `construct` with a static constructor pending, and uses most of the default stack.
#include <component.h>

__attribute__((constructor)) static void announce() { Genode::log("constructed"); }

void Component::construct(Genode::Env &) {
  volatile char frame[60 * 1024];
  frame[0] = 1;
  Genode::log("returning ", frame[0]);
}
