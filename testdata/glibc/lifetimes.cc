// Constructors and destructors that do more than return. With LIBRARY defined, this is the code of all the libraries.
#include "show.h"
#include <poll.h>
#include <stdexcept>

#ifdef LIBRARY

// Each library is linked with its own name.
extern const char part[] __attribute__((visibility("hidden")));

namespace {

bool is(const char *name) { return strcmp(part, name) == 0; }

struct Noisy {
  const char *what;
  ~Noisy() { printf("%s: %s ends\n", part, what); }
};

void *inner;

__attribute__((constructor)) void begin() {
  printf("%s begins\n", part);
  if (is("sleeps")) SHOW(poll(nullptr, 0, 20));
  if (is("nests")) inner = must_open("./libsleeps.so");
  if (is("reopens")) SHOW(dlclose(must_open("./libouter.so")));
  if (is("throws")) throw std::runtime_error("thrown by a constructor");
  if (is("exits")) exit(9);
}

__attribute__((destructor)) void end() {
  printf("%s ends\n", part);
  if (inner) SHOW(dlclose(inner));
}

} // namespace

extern "C" int use_thread_local() {
  thread_local Noisy noisy{"a thread_local"};
  return noisy.what[0];
}

// The code returns 42.
extern "C" int run_from_stack() {
#if defined(__x86_64__) || defined(__i386__)
  unsigned char volatile code[] = {0xb8, 42, 0, 0, 0, 0xc3};
#else
  alignas(4) unsigned char volatile code[] = {0x13, 0x05, 0xa0, 0x02, 0x67, 0x80, 0, 0};
  asm volatile("fence.i" : : : "memory");
#endif
  int volatile result = ((int (*)())code)();
  return result;
}

#else

static bool is_loaded(const char *name) {
  void *library = dlopen(name, RTLD_LAZY | RTLD_NOLOAD);
  return library && dlclose(library) == 0;
}

static void before_all() { puts("preinit"); }
__attribute__((used, section(".preinit_array"))) static void (*preinit)() = before_all;

int main() {
  SHOW(dlclose(must_open(nullptr)));
  must_open("./libouter.so");
  SHOW(dlclose(must_open("./libnests.so")));
  SHOW(is_loaded("./libsleeps.so"));

  void *held = must_open("./libheld.so");
  SHOW(CALL(held, "use_thread_local"));
  SHOW(dlclose(held) + is_loaded("./libheld.so"));

  if (void *library = dlopen("./libstack.so", RTLD_LAZY)) SHOW(CALL(library, "run_from_stack"));
  else puts(dlerror());

  // The header says that dlopen never throws, and the compiler would drop the handler.
  void *(*volatile may_throw)(const char *, int) = dlopen;
  try {
    if (!getenv("NO_UNWINDING")) may_throw("./libthrows.so", RTLD_LAZY);
  } catch (std::exception const &error) {
    puts(error.what());
  }
  must_open("./libnests.so");
  must_open("./libexits.so");
}

#endif
