// What glibc-shim.so and the host share. src/parent/shim/image.ts is the other side.
// The assembler reads this file too.

#pragma once

// A trap is a system call from `FIRST_PRIVATE_CALL` up. A `map` is the address of a link_map.
#define TRAP_BASE 0x100000
#define TRAP_LINK (TRAP_BASE + 0)         // () -> the program's entry
#define TRAP_BIND (TRAP_BASE + 1)         // (object, index of the jump slot) -> the function's address
#define TRAP_OPEN (TRAP_BASE + 2)         // (name, mode, caller, namespace, Failure *) -> map
#define TRAP_CLOSE (TRAP_BASE + 3)        // (map, Failure *) -> whether any object is unused now
#define TRAP_UNLOAD (TRAP_BASE + 4)       // () -> whether more have become unused
#define TRAP_LOOK_UP (TRAP_BASE + 5)      // (Query *, Failure *) -> the definer's map
#define TRAP_NEXT_INIT (TRAP_BASE + 6)    // (the map that was opened, Routines *) -> whether there was one
#define TRAP_NEXT_FINI (TRAP_BASE + 7)    // (whether the program exits, Routines *) -> whether there was one
#define TRAP_FIND_OBJECT (TRAP_BASE + 8)  // (address, dl_find_object *) -> 0, or -1
#define TRAP_SEARCH_PATH (TRAP_BASE + 9)  // (map, Dl_serinfo *, whether only to measure)

// Where the descriptor functions find `Shared::tls_generation`, and the parts of a DTV.
#define SHARED_TLS_GENERATION 0
#define DTV_SLOT_SHIFT (3 + __SIZEOF_POINTER__ / 8)

#ifndef __ASSEMBLER__

using Word = __UINTPTR_TYPE__;
using Offset = __INTPTR_TYPE__;

struct List {
  List *next, *previous;
};

/** The host sets `message` to say that a trap has failed. The strings hold until the next trap of this kind. */
struct Failure {
  char const *message;
  char const *object;
  Word error_number;
};

struct Query {
  char const *name;
  char const *version;
  void *requester;
  void *scope;
  void *skipped;
  /** The answer: an Elf_Sym. */
  void const *symbol;
};

/** One object's constructors or destructors. It starts as zeros, and goes back to the host for the next object's. */
struct Routines {
  Word position;
  Word const *array;
  Word count;
};

enum Placement : Word { unused, undecided, dynamic, in_static_block, new_in_static_block };

struct Tls_module {
  Placement placement;
  /** When this slot last changed hands. Zero for the objects of start-up. */
  Word generation;
  char const *image;
  Word image_size;
  Word size;
  Word alignment;
  /** The block's address modulo the alignment. */
  Word first_byte;
  /** From the thread pointer, if it is in the static block. */
  Offset offset;
};

/** The host fills this in, so that the shim knows nothing of one glibc's layouts. Each member is one word. */
struct Shared {
  Word tls_generation;
  /** Indexed by module id. A table that was replaced stays readable. */
  Tls_module *tls_modules;
  Word highest_tls_module;
  /** What a thread needs below and above its thread pointer. */
  Word tls_below, tls_above, tls_alignment;
  void *initial_dtv;

  /** From the thread pointer. */
  Offset list_offset, tid_offset, robust_list_offset, catcher_offset;
  /** In a link_map. */
  Offset module_id_offset;

  void *load_lock, *write_lock, *tls_lock;
  int *stack_lock;
  List *used_stacks, *user_stacks;
  int *debug_state;

  void (*debug_break)();
  void *(*malloc)(Word);
  void (*free)(void *);
  int (*lock)(void *);
  int (*unlock)(void *);
  void (*early_init)(bool);
  void (*signal_error)(int number, char const *object, char const *occasion, char const *message);
  void (*fatal_printf)(char const *, ...);
};

#pragma GCC visibility push(hidden)

extern "C" Shared shared;

// In the architecture's assembly. The number comes last, where it displaces no argument.
extern "C" Word system_call(Word, Word, Word, Word, Word, Word number);

template <typename A = Word, typename B = Word, typename C = Word, typename D = Word, typename E = Word>
Word trap(Word number, A a = 0, B b = 0, C c = 0, D d = 0, E e = 0) {
  return system_call(Word(a), Word(b), Word(c), Word(d), Word(e), number);
}

/** Gives each thread its copy of the modules that have just joined the static block. */
void fill_new_static_blocks();

#pragma GCC visibility pop

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT void *_dl_allocate_tls_init(char *thread_pointer);

#endif
