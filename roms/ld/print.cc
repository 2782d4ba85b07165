// Genode::print. Everything goes through the Output's vtable, as a component may bring its own.

#include <component.h>

using Genode::Output;
using Genode::size_t;

namespace {

using Unsigned = unsigned long long;

void print_digits(Output &out, Unsigned value, unsigned base, size_t width = 0) {
  char digits[20];
  size_t count = 0;
  do digits[count++] = "0123456789abcdef"[value % base];
  while (value /= base);
  for (; width > count; width--) out.out_char('0');
  while (count > 0) out.out_char(digits[--count]);
}

void print_signed(Output &out, long long value) {
  if (value < 0) out.out_char('-');
  print_digits(out, value < 0 ? 0 - Unsigned(value) : Unsigned(value), 10);
}

// From 2^64 on, a value is its mantissa times a power of two: doubling in decimal gives every digit exactly.
void print_huge(Output &out, double value) {
  int doublings = 0;
  for (; value >= 0x1p64; value /= 2) doublings++;
  char digits[309]; // as many as the largest double has, the lowest first
  size_t count = 0;
  for (Unsigned rest = Unsigned(value); rest > 0; rest /= 10) digits[count++] = char(rest % 10);
  for (; doublings > 0; doublings--) {
    int carry = 0;
    for (size_t i = 0; i < count; i++) {
      int const twice = 2 * digits[i] + carry;
      digits[i] = char(twice % 10);
      carry = twice / 10;
    }
    if (carry) digits[count++] = 1;
  }
  while (count > 0) out.out_char(char('0' + digits[--count]));
}

// Decimals are cut off, not rounded, and worked out in the value's own precision.
template <typename Float> void print_float(Output &out, Float value, int decimals) {
  if (__builtin_isnan(value)) return print(out, "nan");
  if (value < 0) {
    out.out_char('-');
    value = -value;
  }
  if (__builtin_isinf(value)) return print(out, "inf");
  if (value >= Float(0x1p64)) {
    print_huge(out, value);
    return print(out, ".0");
  }
  print_digits(out, Unsigned(value), 10);
  out.out_char('.');
  Float rest = value - Float(Unsigned(value));
  do {
    rest *= 10;
    int const digit = int(rest);
    out.out_char(char('0' + digit));
    rest -= Float(digit);
  } while (--decimals > 0 && rest > 0);
}

} // namespace

void Output::out_string(char const *text, size_t length) {
  for (size_t i = 0; text != nullptr && i < length && text[i] != '\0'; i++) out_char(text[i]);
}

void Genode::print(Output &out, char const *text) {
  if (text == nullptr) text = "<null-string>";
  for (; *text != '\0'; text++) out.out_char(*text);
}

void Genode::print(Output &out, void const *pointer) { Hex(size_t(pointer)).print(out); }
void Genode::print(Output &out, long value) { print_signed(out, value); }
void Genode::print(Output &out, long long value) { print_signed(out, value); }
void Genode::print(Output &out, unsigned long value) { print_digits(out, value, 10); }
void Genode::print(Output &out, unsigned long long value) { print_digits(out, value, 10); }
void Genode::print(Output &out, float value) { print_float(out, value, 3); }
void Genode::print(Output &out, double value) { print_float(out, value, 6); }

void Genode::Hex::print(Output &out) const {
  if (_prefix == PREFIX) Genode::print(out, "0x");
  Unsigned const mask = _digits >= 16 ? ~Unsigned(0) : (Unsigned(1) << 4 * _digits) - 1;
  print_digits(out, _value & mask, 16, _pad == PAD ? _digits : 0);
}
