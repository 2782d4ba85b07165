// The component ABI: all that a component may use. docs/components.md describes it.
//
// Names, vtable slots and layouts are those of Genode 26.02, so that objects compiled against either header
// link with the same ld.lib.so. It needs C++17 and no other header.

#pragma once

namespace Genode {

using size_t = __SIZE_TYPE__;

// Holds the two vtable slots of a virtual destructor. A real one would need `operator delete`.
class Interface {
  virtual void _destructor() {}
  virtual void _deleting_destructor() {}
};

struct Output : Interface {
  virtual void out_char(char) = 0;
  // Stops at a NUL or after `length` characters.
  virtual void out_string(char const *text, size_t length = ~size_t(0));
};

void print(Output &, char const *);
void print(Output &, void const *);
void print(Output &, long);
void print(Output &, long long);
void print(Output &, unsigned long);
void print(Output &, unsigned long long);
void print(Output &, float);
void print(Output &, double);

// Narrower integers print as numbers, `char` and `bool` included. `Char` prints a character.
inline void print(Output &out, int value) { print(out, long(value)); }
inline void print(Output &out, unsigned value) { print(out, static_cast<unsigned long>(value)); }

// A class is printable if it has a `print(Output &) const`.
template <typename T> auto print(Output &out, T const &object) -> decltype(object.print(out)) {
  object.print(out);
}

template <typename First, typename Second, typename... Rest>
void print(Output &out, First const &first, Second const &second, Rest const &...rest) {
  print(out, first);
  print(out, second, rest...);
}

class Hex {
public:
  enum Prefix { PREFIX, OMIT_PREFIX };
  enum Pad { PAD, NO_PAD };

  template <typename T>
  explicit Hex(T value, Prefix prefix = PREFIX, Pad pad = NO_PAD)
      : _value(static_cast<unsigned long long>(value)), _digits(2 * sizeof(T)), _prefix(prefix), _pad(pad) {}

  void print(Output &) const;

private:
  unsigned long long _value;
  size_t _digits;
  Prefix _prefix;
  Pad _pad;
};

struct Char {
  char value;
  explicit Char(char c) : value(c) {}
  void print(Output &out) const { out.out_char(value); }
};

class Log {
public:
  enum Type { LOG, WARNING, ERROR };

  constexpr explicit Log(Output &output) : _output(output) {}

  static Log &log();

  template <typename... Args> void output(Type type, Args const &...args) {
    _acquire(type);
    (print(_output, args), ...);
    _release();
  }

private:
  // Where Genode has a mutex. A component here has one thread.
  size_t _reserved[4] = {};
  Type _type = LOG;
  Output &_output;

  void _acquire(Type);
  void _release();
};

// Each prints one line.
template <typename... Args> void log(Args const &...args) { Log::log().output(Log::LOG, args...); }
template <typename... Args> void warning(Args const &...args) { Log::log().output(Log::WARNING, args...); }
template <typename... Args> void error(Args const &...args) { Log::log().output(Log::ERROR, args...); }

// The private slots below keep the public ones in place. Calling one stops the run with its name.

class Parent : public Interface {
public:
  // Ends the run at once.
  virtual void exit(int status) = 0;

private:
  virtual void announce() = 0;
  virtual void session_sigh() = 0;
  virtual void session() = 0;
  virtual void session_cap() = 0;
  virtual void upgrade() = 0;
  virtual void close() = 0;
  virtual void session_response() = 0;
  virtual void deliver_session_cap() = 0;
  virtual void main_thread_cap() = 0;
  virtual void resource_avail_sigh() = 0;
  virtual void resource_request() = 0;
  virtual void yield_sigh() = 0;
  virtual void yield_request() = 0;
  virtual void yield_response() = 0;
  virtual void heartbeat_sigh() = 0;
  virtual void heartbeat_response() = 0;
};

class Env : public Interface {
public:
  virtual Parent &parent() = 0;

private:
  virtual void cpu() = 0;
  virtual void rm() = 0;
  virtual void pd() = 0;
  virtual void ram() = 0;
  virtual void ep() = 0;
  virtual void cpu_session_cap() = 0;
  virtual void pd_session_cap() = 0;
  virtual void id_space() = 0;
  virtual void session() = 0;
  virtual void upgrade() = 0;
  virtual void close() = 0;

public:
  // Runs the static constructors that have not run yet: the libraries' first, the program's last.
  virtual void exec_static_constructors() = 0;

private:
  virtual void try_session() = 0;
  virtual void runtime() = 0;
};

} // namespace Genode

namespace Component {

// The program defines this one, and is entered there.
void construct(Genode::Env &);

// Optional: the size of the stack that `construct` runs on, in place of 64 KiB.
Genode::size_t stack_size();

} // namespace Component

extern "C" {

void *memcpy(void *, void const *, Genode::size_t) noexcept;
void *memmove(void *, void const *, Genode::size_t) noexcept;
void *memset(void *, int, Genode::size_t) noexcept;
int memcmp(void const *, void const *, Genode::size_t) noexcept;
Genode::size_t strlen(char const *) noexcept;

// The compiler passes its address to `__cxa_atexit`. It would come from the start files, which are left out.
__attribute__((weak, visibility("hidden"))) void *__dso_handle;

} // extern "C"
