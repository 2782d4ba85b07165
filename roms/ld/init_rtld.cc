// The image relocates itself. Until that is done, every stored address is wrong: no global pointer, no vtable
// and no GOT entry may be used here. Hidden symbols are safe, as they are reached relative to the pc.

#include "host.h"

namespace {

enum { DT_NULL = 0, DT_RELA = 7, DT_RELASZ = 8 };

struct Dyn {
  Word tag, value;
};

struct Rela {
  Word offset, info, addend;
};

} // namespace

#pragma GCC visibility push(hidden)

extern "C" Dyn const _DYNAMIC[];
// The image is linked at zero, so the address of its header is its load bias.
extern "C" char const __ehdr_start[];

// `relative` is the architecture's number for "base + addend". With -Bsymbolic the image has no other kind.
extern "C" void init_rtld(Word relative) {
  Word const base = Word(__ehdr_start);
  Word table = 0, size = 0;
  for (Dyn const *entry = _DYNAMIC; entry->tag != DT_NULL; entry++) {
    if (entry->tag == DT_RELA) table = base + entry->value;
    if (entry->tag == DT_RELASZ) size = entry->value;
  }
  for (auto *rela = reinterpret_cast<Rela const *>(table); Word(rela) < table + size; rela++) {
    if (rela->info != relative) unsupported("a relocation of ld.lib.so that is not relative");
    *reinterpret_cast<Word *>(base + rela->offset) = base + rela->addend;
  }
}

#pragma GCC visibility pop
