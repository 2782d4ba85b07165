// Uses all that component.h declares, and the runtime that g++ calls unasked.
#include <component.h>

using namespace Genode;

extern long counter;
long count();

struct Noisy {
  Noisy(char const *name) { log(name, " constructed"); }
  ~Noisy() { log("destructors never run"); }
};

static Noisy global("program");

// It leaves `out_string` to ld.lib.so, and has type information.
struct Capitals : Output {
  Output &next;
  Capitals(Output &next) : next(next) {}
  void out_char(char c) override { next.out_char(c >= 'a' && c <= 'z' ? c - 32 : c); }
};

struct Shout {
  void print(Output &out) const {
    Capitals capitals(out);
    Genode::print(capitals, "quiet ", Hex(0xfe));
    out.out_string(" cut here", 4);
    out.out_string(" whole");
  }
};

__attribute__((noipa)) static void once() { static Noisy local("local"); }

size_t Component::stack_size() { return 256 * 1024; }

void Component::construct(Env &env) {
  volatile char beyond_default_stack[200 * 1024];
  beyond_default_stack[0] = 1;
  log("entered ", beyond_default_stack[0]);
  env.exec_static_constructors();
  once();
  once();

  count();
  log("counter ", counter);
  log(-1, " ", 2u, " ", -3L, " ", ~0UL, " ", -5LL, " ", 6ULL, " ", true, " ", Char('x'));
  log(1.5, " ", 2.0 / 3, " ", 2.0f / 3, " ", __builtin_inf(), " ", __builtin_nan(""));
  log(reinterpret_cast<void const *>(0xbeef), " ", Hex(short(-2)), " ", Hex(10, Hex::OMIT_PREFIX, Hex::PAD));
  log(Shout());

  char text[9] = {};
  memset(text, '.', 8);
  memcpy(text, "abcd", 4);
  memmove(text + 2, text, 4);
  log(static_cast<char const *>(text), " ", strlen(text), " ", memcmp("ab", "ac", 2) < 0);

  warning("low");
  error("out");
  env.parent().exit(7);
  log("not reached");
}
