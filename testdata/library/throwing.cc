struct Problem {
  int code;
};

__attribute__((noinline)) static void raise(int code) { throw Problem{code}; }

namespace deep {
int caught(int code) try {
  raise(code);
  return 0;
} catch (Problem const &problem) {
  return problem.code + 1;
}
}

extern "C" void uncaught() { raise(1); }
