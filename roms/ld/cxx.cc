// What the Itanium C++ ABI expects of a runtime.

#include "host.h"

// The compiler's own code tests only the first byte.
struct Guard {
  bool done, in_progress;
};

extern "C" {

int __cxa_guard_acquire(Guard *guard) {
  if (guard->done) return 0;
  // With one thread, waiting would never end.
  if (guard->in_progress) unsupported("a static variable's initialiser from within itself");
  guard->in_progress = true;
  return 1;
}

void __cxa_guard_release(Guard *guard) { *guard = {true, false}; }

void __cxa_guard_abort(Guard *guard) { *guard = {false, false}; }

// A component is not wound down, here or on Genode: its parent destroys it. So no destructor is ever due.
int __cxa_atexit(void (*)(void *), void *, void *) { return 0; }

void __cxa_pure_virtual() { unsupported("a pure virtual function (__cxa_pure_virtual)"); }

} // extern "C"

// g++ refers to the following unless exceptions and RTTI are switched off, also from code that never needs them.
// They exist so that such code links. Using one stops the run.

#define UNSUPPORTED(symbol, name) \
  extern "C" void symbol() { unsupported(name); }

UNSUPPORTED(__gxx_personality_v0, "__gxx_personality_v0")
UNSUPPORTED(_Unwind_Resume, "_Unwind_Resume")
UNSUPPORTED(_ZdlPv, "operator delete(void*)")
#if __SIZEOF_POINTER__ == 8
UNSUPPORTED(_ZdlPvm, "operator delete(void*, unsigned long)")
#else
UNSUPPORTED(_ZdlPvj, "operator delete(void*, unsigned int)")
#endif

static void type_info_slot() { unsupported("a virtual function of std::type_info"); }

#define TYPE_INFO_VTABLE(symbol) \
  extern "C" void (*const symbol[])() = {nullptr,        nullptr,        type_info_slot, type_info_slot, \
                                         type_info_slot, type_info_slot, type_info_slot, type_info_slot, \
                                         type_info_slot, type_info_slot, type_info_slot};

TYPE_INFO_VTABLE(_ZTVN10__cxxabiv117__class_type_infoE)
TYPE_INFO_VTABLE(_ZTVN10__cxxabiv120__si_class_type_infoE)
TYPE_INFO_VTABLE(_ZTVN10__cxxabiv121__vmi_class_type_infoE)
