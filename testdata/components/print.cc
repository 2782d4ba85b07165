#include <component.h>

using namespace Genode;

struct Shouting : Output {
  Output &next;
  explicit Shouting(Output &to) : next(to) {}
  void out_char(char c) override { next.out_char(c >= 'a' && c <= 'z' ? char(c - 32) : c); }
};

struct Loud {
  void print(Output &out) const {
    Shouting shouting(out);
    Genode::print(shouting, "quiet ", Hex(0xfeU));
    shouting.out_string(" please", 4);
  }
};

void Component::construct(Env &) {
  log(0, " ", -1, " ", -__LONG_MAX__ - 1, " ", ~0UL, " ", -5LL, " ", ~0ULL, " ", true, " ", Char('x'));
  log(static_cast<void const *>(nullptr), " ", reinterpret_cast<int *>(0xbeef), " ", static_cast<char const *>(nullptr));
  log(Hex(255), " ", Hex(-1), " ", Hex(short(-2)), " ", Hex(-1L), " ", Hex(10, Hex::OMIT_PREFIX, Hex::PAD));
  log(0.0, " ", 1.5, " ", -2.25f, " ", 2.0 / 3, " ", 2.0f / 3, " ", 1e-9, " ", 1024.0);
  log(0x1p70, " ", -__builtin_inf(), " ", __builtin_nanf(""));
  log(Loud());
  warning("low");
  error("out");
}
