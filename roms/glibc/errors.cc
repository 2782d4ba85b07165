// The loader's exceptions, which carry a failure to dlerror. Up to 2.36 libc throws and catches them itself, and
// needs only the first two functions.

#include "machine.h"

extern "C" Word strlen(char const *);

struct Exception {
  char const *object;
  char const *message;
  char *buffer;
};

namespace {

struct Catcher {
  Exception *exception;
  int volatile number;
  void *jump[5];
};

Catcher *&catcher() { return *reinterpret_cast<Catcher **>(thread_pointer() + shared.catcher_offset); }

char const out_of_memory[] = "out of memory";

}

/** libc frees both strings through the message's address. */
EXPORT void _dl_exception_create(Exception *exception, char const *object, char const *message) {
  if (!object) object = "";
  Word message_size = strlen(message) + 1, object_size = strlen(object) + 1;
  char *buffer = static_cast<char *>(shared.malloc(message_size + object_size));
  if (!buffer) {
    *exception = {"", out_of_memory, nullptr};
    return;
  }
  __builtin_memcpy(buffer, message, message_size);
  __builtin_memcpy(buffer + message_size, object, object_size);
  *exception = {buffer + message_size, buffer, buffer};
}

EXPORT void _dl_error_free(char *message) {
  if (message != out_of_memory) shared.free(message);
}

EXPORT __attribute__((noinline)) void _dl_signal_exception(int number, Exception *exception, char const *) {
  Catcher *target = catcher();
  if (!target) shared.fatal_printf("%s: %s\n", exception->object, exception->message);
  *target->exception = *exception;
  target->number = number;
  __builtin_longjmp(target->jump, 1);
}

EXPORT void _dl_signal_error(int number, char const *object, char const *occasion, char const *message) {
  Exception exception;
  _dl_exception_create(&exception, object, message);
  _dl_signal_exception(number, &exception, occasion);
}

/** Without an `exception` to fill in, a failure is fatal. */
EXPORT int _dl_catch_exception(Exception *exception, void (*operate)(void *), void *argument) {
  Catcher own{exception, 0, {}};
  Catcher *volatile outer = catcher();
  catcher() = exception ? &own : nullptr;
  if (__builtin_setjmp(own.jump) == 0) {
    operate(argument);
    if (exception) *exception = {};
  }
  catcher() = outer;
  return own.number;
}

EXPORT int _dl_catch_error(char const **object, char const **message, bool *allocated, void (*operate)(void *),
                           void *argument) {
  Exception exception;
  int number = _dl_catch_exception(&exception, operate, argument);
  *object = exception.object;
  *message = exception.message;
  *allocated = exception.buffer == exception.message;
  return number;
}
