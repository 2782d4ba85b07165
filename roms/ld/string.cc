// The functions that a compiler calls on its own, even in freestanding code.

#include "host.h"
#include <component.h>

using Genode::size_t;

namespace {

using Byte = unsigned char;
using Any_word __attribute__((may_alias)) = Word;

bool is_aligned(void const *pointer) { return Word(pointer) % sizeof(Word) == 0; }

} // namespace

// It copies upwards, which memmove relies on.
void *memcpy(void *destination, void const *source, size_t size) noexcept {
  auto *to = static_cast<Byte *>(destination);
  auto *from = static_cast<Byte const *>(source);
  size_t i = 0;
  if (is_aligned(to) && is_aligned(from)) {
    for (; size - i >= sizeof(Word); i += sizeof(Word))
      *reinterpret_cast<Any_word *>(to + i) = *reinterpret_cast<Any_word const *>(from + i);
  }
  for (; i < size; i++) to[i] = from[i];
  return destination;
}

void *memmove(void *destination, void const *source, size_t size) noexcept {
  if (Word(destination) - Word(source) >= size) return memcpy(destination, source, size);
  while (size-- > 0) static_cast<Byte *>(destination)[size] = static_cast<Byte const *>(source)[size];
  return destination;
}

void *memset(void *destination, int value, size_t size) noexcept {
  auto *to = static_cast<Byte *>(destination);
  size_t i = 0;
  if (is_aligned(to)) {
    Word const pattern = ~Word(0) / 0xff * Byte(value);
    for (; size - i >= sizeof(Word); i += sizeof(Word)) *reinterpret_cast<Any_word *>(to + i) = pattern;
  }
  for (; i < size; i++) to[i] = Byte(value);
  return destination;
}

int memcmp(void const *first, void const *second, size_t size) noexcept {
  auto *a = static_cast<Byte const *>(first);
  auto *b = static_cast<Byte const *>(second);
  for (size_t i = 0; i < size; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

size_t strlen(char const *text) noexcept {
  size_t length = 0;
  while (text[length] != '\0') length++;
  return length;
}
