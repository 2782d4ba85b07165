// Built with -fno-builtin, so that each call reaches ld.lib.so.

#include <component.h>

using Genode::log;

struct Noisy {
  explicit Noisy(char const *name) { log("constructed ", name); }
  ~Noisy() { log("destroyed"); }
};

static Noisy global("global");

static void use_local() { static Noisy local("local"); }

void Component::construct(Genode::Env &env) {
  env.exec_static_constructors();
  env.exec_static_constructors();
  use_local();
  use_local();

  alignas(8) char text[32];
  memset(text, '.', 31);
  text[31] = '\0';
  memcpy(text, "abcdefghijklmnopqrs", 19);
  log(text);
  memmove(text + 8, text, 17);
  log(text);
  memmove(text, text + 8, 18);
  memset(text + 1, '-', 3);
  log(text);
  log(strlen(text), " ", strlen(""), " ", memcmp("ab\x80", "ab\x01", 3) > 0, memcmp("a", "b", 1) < 0, memcmp("ab", "ac", 1));
}
