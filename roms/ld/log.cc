// Genode::Log, on a line buffer that the host empties.

#include "host.h"
#include <component.h>

using Genode::Log;

namespace {

constinit Log_buffer buffer{};
constinit bool use_colour = false;

struct Host_output final : Genode::Output {
  void out_char(char c) override {
    buffer.text[buffer.used++] = c;
    if (c == '\n' || buffer.used == sizeof(buffer.text)) trap(TRAP_FLUSH_LOG);
  }
};

constinit Host_output host_output;
constinit Log host_log{host_output};

static_assert(sizeof(Log) == 6 * sizeof(Word));

} // namespace

void attach_log() { use_colour = trap(TRAP_ATTACH_LOG, Word(&buffer)); }

Log &Log::log() { return host_log; }

void Log::_acquire(Type type) {
  _type = type;
  if (type != WARNING && type != ERROR) return;
  if (use_colour) _output.out_string(type == WARNING ? "\033[34m" : "\033[31m");
  _output.out_string(type == WARNING ? "Warning: " : "Error: ");
}

void Log::_release() {
  if (use_colour && _type != LOG) _output.out_string("\033[0m");
  _output.out_string("\n");
  _type = LOG;
}
