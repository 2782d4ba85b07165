// The life of objects: start-up, dlopen, dlclose and exit. The host decides and links. What is here takes glibc's
// locks and calls the constructors and destructors, which are thus free to block, to open libraries or to throw.

#include "machine.h"

Shared shared;
EXPORT Shared exported_shared __attribute__((alias("shared")));

namespace {

constexpr Word robust_list_head_size = 3 * sizeof(Word);

enum Debug_state { consistent, adding, deleting };

void tell_debugger(Debug_state state) {
  *shared.debug_state = state;
  shared.debug_break();
}

void run_constructors(Word opened, int argc, char **argv, char **environment) {
  using Constructor = void (*)(int, char **, char **);
  for (Routines next{}; trap(TRAP_NEXT_INIT, opened, &next);) {
    for (Word index = 0; index < next.count; index++) Constructor(next.array[index])(argc, argv, environment);
  }
}

void run_destructors(bool at_exit) {
  using Destructor = void (*)();
  for (Routines next{}; trap(TRAP_NEXT_FINI, at_exit, &next);) {
    for (Word index = 0; index < next.count; index++) Destructor(next.array[index])();
  }
}

/** Keeps dl_iterate_phdr and new threads out while the host changes the link maps and the TLS modules. */
template <typename Change> void change_objects(Debug_state state, Change change) {
  shared.lock(shared.tls_lock);
  shared.lock(shared.write_lock);
  tell_debugger(state);
  change();
  tell_debugger(consistent);
  shared.unlock(shared.write_lock);
  fill_new_static_blocks();
  shared.unlock(shared.tls_lock);
}

void report(Failure const &failure) {
  if (failure.message) shared.signal_error(failure.error_number, failure.object, nullptr, failure.message);
}

}

/** Called by _start with the initial stack. Returns the program's entry. */
extern "C" Word start_program(Word *stack) {
  Word entry = trap(TRAP_LINK);
  char *self = thread_pointer();
  int *tid = reinterpret_cast<int *>(self + shared.tid_offset);
  *tid = trap(sys_set_tid_address, tid);
  trap(sys_set_robust_list, self + shared.robust_list_offset, robust_list_head_size);
  _dl_allocate_tls_init(self);
  shared.early_init(true);
  tell_debugger(consistent);

  int argc = stack[0];
  char **argv = reinterpret_cast<char **>(stack + 1);
  run_constructors(0, argc, argv, argv + argc + 1);
  return entry;
}

/** The program hands this to atexit. It holds no lock, as a destructor may wait for a thread that needs one. */
extern "C" void finish_program() { run_destructors(true); }

EXPORT Word _dl_open(char const *name, int mode, void *caller, Offset space, int argc, char **argv, char **environment) {
  Failure failure{};
  Word map;
  shared.lock(shared.load_lock);
  change_objects(adding, [&] { map = trap(TRAP_OPEN, name, unsigned(mode), caller, space, &failure); });
  if (map) run_constructors(map, argc, argv, environment);
  shared.unlock(shared.load_lock);
  report(failure);
  return map;
}

EXPORT void _dl_close(void *map) {
  // A destructor that closes another library leaves the rest to the call that is under way.
  static bool closing;
  Failure failure{};
  shared.lock(shared.load_lock);
  if (trap(TRAP_CLOSE, map, &failure) && !closing) {
    for (closing = true; closing;) {
      run_destructors(false);
      change_objects(deleting, [] { closing = trap(TRAP_UNLOAD); });
    }
  }
  shared.unlock(shared.load_lock);
  report(failure);
}

EXPORT Word _dl_lookup_symbol_x(char const *name, void *requester, void const **symbol, void *scope,
                                char const *const *version, int, int, void *skipped) {
  Failure failure{};
  Query query{name, version ? *version : nullptr, requester, scope, skipped, nullptr};
  Word definer = trap(TRAP_LOOK_UP, &query, &failure);
  *symbol = query.symbol;
  report(failure);
  return definer;
}

EXPORT int _dl_find_object(void *address, void *result) { return trap(TRAP_FIND_OBJECT, address, result); }

EXPORT void _dl_rtld_di_serinfo(void *map, void *result, bool measure) { trap(TRAP_SEARCH_PATH, map, result, measure); }

/** The loader's share of __libc_freeres. All that it holds is the host's. */
EXPORT void _dl_libc_freeres() {}

/** Stands in for libc's functions in a program that has no libc. */
EXPORT void do_nothing() {}
