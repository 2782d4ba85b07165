// Is built three times: as a library that the program needs, and as two that it opens.
#include "shapes.h"

static Noisy global(NAME " global");

extern "C" void fail(int depth) {
  Noisy local(NAME " local");
  if (depth == 0) throw Failure("from " NAME);
  throw depth;
}

extern "C" void pass_through(void (*function)(int)) try {
  Noisy local(NAME " in between");
  function(0);
} catch (const std::exception &error) {
  printf(NAME " saw %s\n", error.what());
  throw;
}

extern "C" int count() {
  thread_local Noisy per_thread(NAME " thread_local");
  return 10 * ++Unique<GROUP>::count + ++Unique<GROUP>::per_thread;
}
