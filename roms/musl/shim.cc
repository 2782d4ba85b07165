// musl-shim.so: what a musl program calls in place of its loader's functions. It shares its assembly with the shim
// for glibc. src/parent/musl/runtime.ts is the other side.

#include "../glibc/machine.h"

namespace {

/** Each is given the thread pointer last, which tells the host whose dlerror a failure is for. */
enum Trap : Word {
  fill_tls = TRAP_BASE + 0x100, // (tls_offsets, its length)
  next_constructor,             // (the handle that was opened, or null) -> a function, or null
  next_destructor,              // () -> a function, or null
  open,                         // (name, mode) -> handle
  close,                        // (handle) -> 0, or 1
  look_up,                      // (handle, name, caller) -> address
  describe_address,             // (address, Dl_info *) -> whether it is in an object
  describe_handle,              // (handle, request, result) -> 0, or -1
  describe_object,              // (index, dl_phdr_info *) -> whether there is one
  take_error,                   // () -> text, or null
  look_up_time64,               // (handle, name, caller) -> address
};

template <typename A = Word, typename B = Word, typename C = Word> Word ask(Trap number, A a = 0, B b = 0, C c = 0) {
  return trap(number, a, b, c, thread_pointer());
}

void run_each(Trap next, Word handle = 0) {
  while (Word function = ask(next, handle)) reinterpret_cast<void (*)()>(function)();
}

constexpr Word most_tls_modules = 1024;
/** By module id, from the thread pointer. Every block is static. */
Offset tls_offsets[most_tls_modules];

}

Shared shared;
EXPORT Shared exported_shared __attribute__((alias("shared")));

extern "C" char *find_tls_block(Word id) { return thread_pointer() + tls_offsets[id]; }

EXPORT void *__tls_get_addr(Word const *index) { return find_tls_block(index[0]) + index[1] + dtv_bias; }
#ifdef __i386__
EXPORT TAKES_EAX void *___tls_get_addr(Word const *index) { return __tls_get_addr(index); }
#endif

/** musl's loader has finished, and has entered what it takes for the program. Returns the real one's entry. */
extern "C" Word start_program(Word *) {
  Word entry = trap(TRAP_LINK);
  ask(fill_tls, tls_offsets, most_tls_modules);
  return entry;
}

/** musl has no use for the function that a program is given to call at exit. */
extern "C" void finish_program() {}

// The stub's only constructor and destructor.
EXPORT void run_constructors() { run_each(next_constructor); }
EXPORT void run_destructors() { run_each(next_destructor); }

EXPORT Word dlopen(char const *name, int mode) {
  shared.lock(shared.load_lock);
  Word handle = ask(open, name, unsigned(mode));
  if (handle && name) run_each(next_constructor, handle);
  shared.unlock(shared.load_lock);
  return handle;
}

EXPORT int dlclose(void *handle) { return ask(close, handle); }
EXPORT Word dlsym(void *handle, char const *name) { return ask(look_up, handle, name, __builtin_return_address(0)); }
#ifdef __i386__
/** What <dlfcn.h> makes of dlsym on the ports whose time_t once had 32 bits. */
EXPORT Word __dlsym_time64(void *handle, char const *name) {
  return ask(look_up_time64, handle, name, __builtin_return_address(0));
}
#endif
EXPORT int dladdr(void *address, void *result) { return ask(describe_address, address, result); }
EXPORT int dlinfo(void *handle, int request, void *result) { return ask(describe_handle, handle, request, result); }
EXPORT Word dlerror() { return ask(take_error); }

EXPORT int dl_iterate_phdr(int (*visit)(void *, Word, void *), void *argument) {
  // Six words, and two counts of 64 bits.
  alignas(8) Word info[6 + 16 / sizeof(Word)];
  for (Word index = 0; ask(describe_object, index, info); index++)
    if (int result = visit(info, sizeof info, argument)) return result;
  return 0;
}
