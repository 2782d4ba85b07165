// The image relocates itself. Until that is done, every stored address is wrong: no global pointer, no vtable
// and no GOT entry may be used here. Hidden symbols are safe, as they are reached relative to the pc.

#include "host.h"

namespace {

enum { DT_NULL = 0, DT_RELA = 7, DT_RELASZ = 8, DT_REL = 17, DT_RELSZ = 18 };

struct Dyn {
  Word tag, value;
};

#ifdef __i386__
struct Relocation {
  static constexpr Word table_tag = DT_REL, size_tag = DT_RELSZ;
  Word offset, info;
  Word addend_for(Word const *place) const { return *place; }
};
#else
struct Relocation {
  static constexpr Word table_tag = DT_RELA, size_tag = DT_RELASZ;
  Word offset, info, addend;
  Word addend_for(Word const *) const { return addend; }
};
#endif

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
    if (entry->tag == Relocation::table_tag) table = base + entry->value;
    if (entry->tag == Relocation::size_tag) size = entry->value;
  }
  for (auto *record = reinterpret_cast<Relocation const *>(table); Word(record) < table + size; record++) {
    if (record->info != relative) unsupported("a relocation of ld.lib.so that is not relative");
    Word *place = reinterpret_cast<Word *>(base + record->offset);
    *place = base + record->addend_for(place);
  }
}

#pragma GCC visibility pop
