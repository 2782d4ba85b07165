// What ld.lib.so asks of the host. src/parent/component.ts is the other side.
// The assembler reads this file too.

#pragma once

#define TRAP_ATTACH_LOG 0       // (Log_buffer *) -> whether the log goes to a terminal
#define TRAP_START 1            // (Env *, trampoline): links, and enters the program for good
#define TRAP_BIND 2             // (object, index of the jump slot) -> the function's address
#define TRAP_NEXT_CONSTRUCTOR 3 // (where to store it) -> whether there was one
#define TRAP_FLUSH_LOG 4        // (): writes out the Log_buffer and empties it
#define TRAP_EXIT 5             // (status)
#define TRAP_UNSUPPORTED 6      // (name): stops the run

#ifndef __ASSEMBLER__

using Word = __UINTPTR_TYPE__;

struct Log_buffer {
  Word used;
  char text[1024];
};

#pragma GCC visibility push(hidden)

// In the architecture's assembly.
extern "C" Word trap(Word number, Word first = 0, Word second = 0);
extern "C" void lazy_binding_trampoline();

void attach_log();

[[noreturn]] inline void unsupported(char const *name) {
  trap(TRAP_UNSUPPORTED, Word(name));
  __builtin_unreachable();
}

#pragma GCC visibility pop

#endif
