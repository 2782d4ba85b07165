// What exceptions.cc shares with its libraries.
#pragma once

#include "check.h"
#include <stdexcept>

struct Failure : std::runtime_error {
  using runtime_error::runtime_error;
};

struct Noisy {
  const char *name;
  Noisy(const char *name) : name(name) { printf("make %s\n", name); }
  ~Noisy() { printf("destroy %s\n", name); }
};

// Its variables are STB_GNU_UNIQUE: there is one of each, even among libraries that do not see each other.
template <int> struct Unique {
  static inline int count;
  static inline thread_local int per_thread;
};
