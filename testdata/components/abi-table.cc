// A component written from the table in docs/components.md alone: no header, only slots, offsets and names.

namespace Genode {
struct Env;
struct Output;
struct Log {
  enum Type { PLAIN, WARNING, ERROR };
  static Log &log();
  void _acquire(Type);
  void _release();
};
struct Hex {
  unsigned long long value;
  unsigned long digits;
  int omit_prefix, no_pad;
  void print(Output &) const;
};
void print(Output &, char const *);
void print(Output &, long);
} // namespace Genode

namespace Component {
void construct(Genode::Env &);
}

using namespace Genode;

template <typename Result, typename... Args> static Result call_slot(void *object, int slot, Args... args) {
  auto *vtable = *static_cast<Result (***)(void *, Args...)>(object);
  return vtable[slot](object, args...);
}

static long constructed;
__attribute__((constructor)) static void set_up() { constructed = 42; }

void Component::construct(Env &env) {
  Log &log = Log::log();
  Output &out = **reinterpret_cast<Output **>(reinterpret_cast<char *>(&log) + 5 * sizeof(void *));

  log._acquire(Log::PLAIN);
  print(out, constructed);
  call_slot<void>(&env, 14);
  call_slot<void>(&out, 2, ' ');
  print(out, constructed);
  call_slot<void>(&out, 3, " cut here", 4UL);
  log._release();

  log._acquire(Log::WARNING);
  Hex{0xabcdef, 4, 0, 1}.print(out);
  print(out, " ");
  Hex{0xab, 6, 1, 0}.print(out);
  log._release();

  call_slot<void>(call_slot<void *>(&env, 2), 2, 7);
  print(out, "not reached");
}
