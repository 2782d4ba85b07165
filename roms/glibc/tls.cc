// Thread-local storage. The host lays out the modules; each thread finds and fills its own blocks, with no trap.

#include "machine.h"

/**
 * A slot of a thread's DTV, which libc clears and frees when it reuses a stack. Slot -1 has the highest index in
 * place of a block, and slot 0 the generation that the thread has caught up with.
 */
union Slot {
  Word number;
  struct {
    char *block;
    void *allocation;
  };
};

struct Tls_index {
  Word module, offset;
};

namespace {

constexpr Word spare_slots = 14;
constexpr Word futex_wait_private = 128, futex_wake_private = 129;

Slot *&dtv_of(char *thread) { return *reinterpret_cast<Slot **>(thread + dtv_pointer_offset); }

Word align_up(Word value, Word alignment) { return (value + alignment - 1) & -alignment; }

template <typename T> T snapshot(T &value) { return __atomic_load_n(&value, __ATOMIC_ACQUIRE); }

void *or_die(void *memory) {
  if (!memory) shared.fatal_printf("cannot allocate memory for thread-local data\n");
  return memory;
}

Slot *new_dtv() {
  Word length = snapshot(shared.highest_tls_module) + spare_slots;
  Word size = (length + 2) * sizeof(Slot);
  Slot *slots = static_cast<Slot *>(shared.malloc(size));
  if (!slots) return nullptr;
  __builtin_memset(slots, 0, size);
  slots[0].number = length;
  return slots + 1;
}

void free_dtv(Slot *dtv) {
  if (dtv != shared.initial_dtv) shared.free(dtv - 1);
}

Slot *dtv_with_room(char *thread, Word module) {
  Slot *old = dtv_of(thread);
  if (module <= old[-1].number) return old;
  Slot *dtv = static_cast<Slot *>(or_die(new_dtv()));
  __builtin_memcpy(dtv, old, (old[-1].number + 1) * sizeof(Slot));
  dtv_of(thread) = dtv;
  free_dtv(old);
  return dtv;
}

char *fill(char *block, Tls_module const &module) {
  __builtin_memcpy(block, module.image, module.image_size);
  __builtin_memset(block + module.image_size, 0, module.size - module.image_size);
  return block;
}

/** Drops this thread's blocks of the modules that have been unloaded since it last looked. */
Slot *catch_up(char *thread) {
  Word generation = snapshot(shared.tls_generation), highest = snapshot(shared.highest_tls_module);
  Slot *dtv = dtv_with_room(thread, highest);
  for (Word id = 1; id <= highest; id++) {
    if (snapshot(shared.tls_modules)[id].generation <= dtv[0].number) continue;
    void *allocation = dtv[id].allocation;
    dtv[id].block = nullptr;
    dtv[id].allocation = nullptr;
    if (allocation) shared.free(allocation);
  }
  dtv[0].number = generation;
  return dtv;
}

/** libc's low-level lock: 0 is free, 1 taken, and 2 taken with waiters. */
template <typename Action> void with_stack_lock(Action action) {
  while (__atomic_exchange_n(shared.stack_lock, 2, __ATOMIC_ACQUIRE) != 0)
    trap(sys_futex, shared.stack_lock, futex_wait_private, 2);
  action();
  __atomic_store_n(shared.stack_lock, 0, __ATOMIC_RELEASE);
  trap(sys_futex, shared.stack_lock, futex_wake_private, 1);
}

void fill_in_each(List *threads, Tls_module const &module) {
  for (List *link = threads->next; link != threads; link = link->next)
    fill(reinterpret_cast<char *>(link) - shared.list_offset + module.offset, module);
}

}

void fill_new_static_blocks() {
  for (Word id = 1; id <= shared.highest_tls_module; id++) {
    Tls_module &module = shared.tls_modules[id];
    if (module.placement != new_in_static_block) continue;
    with_stack_lock([&] {
      fill_in_each(shared.used_stacks, module);
      fill_in_each(shared.user_stacks, module);
    });
    module.placement = in_static_block;
  }
}

/** The slow path of __tls_get_addr and of descriptors. Old x86-64 compilers call it with a misaligned stack. */
extern "C" __attribute__((noinline)) ALIGNS_STACK char *find_tls_block(Word id) {
  char *thread = thread_pointer();
  Tls_module const &module = snapshot(shared.tls_modules)[id];
  // The malloc that catching up calls may have thread-local data of its own.
  if (module.generation == 0) return thread + module.offset;

  Slot slot = catch_up(thread)[id];
  if (slot.block) return slot.block;
  // This tells the host that the module can no longer move to the static block.
  Placement placement = undecided;
  __atomic_compare_exchange_n(&snapshot(shared.tls_modules)[id].placement, &placement, dynamic, false, __ATOMIC_ACQ_REL,
                              __ATOMIC_ACQUIRE);
  if (placement <= dynamic) {
    slot.allocation = or_die(shared.malloc(module.size + module.alignment));
    Word start = align_up(Word(slot.allocation) - module.first_byte, module.alignment) + module.first_byte;
    slot.block = fill(reinterpret_cast<char *>(start), module);
  } else {
    slot.block = thread + snapshot(shared.tls_modules)[id].offset;
  }
  dtv_of(thread)[id] = slot;
  return slot.block;
}

/** A DTV of the present generation has a slot for every module. */
template <auto find> static inline void *address_of(Tls_index const *index) {
  Slot *dtv = dtv_of(thread_pointer());
  char *block = dtv[0].number == shared.tls_generation ? dtv[index->module].block : nullptr;
  return (block ? block : find(index->module)) + index->offset + dtv_bias;
}

EXPORT void *__tls_get_addr(Tls_index const *index) { return address_of<find_tls_block>(index); }

#ifdef __i386__
/** GCC keeps values in the vector registers across this call. */
EXPORT TAKES_EAX void *___tls_get_addr(Tls_index const *index) {
  return address_of<find_tls_block_keeping_registers>(index);
}
#endif

/** Null if this thread has not used the module yet. */
EXPORT void *_dl_tls_get_addr_soft(char *map) {
  Word id = *reinterpret_cast<Word *>(map + shared.module_id_offset);
  if (id == 0) return nullptr;
  Slot *dtv = dtv_of(thread_pointer());
  return shared.tls_modules[id].generation <= dtv[0].number ? dtv[id].block : nullptr;
}

/** Readies a thread whose DTV is blank. */
void *_dl_allocate_tls_init(char *thread) {
  if (!thread) return nullptr;
  shared.lock(shared.tls_lock);
  Slot *dtv = dtv_with_room(thread, shared.highest_tls_module);
  for (Word id = 1; id <= shared.highest_tls_module; id++) {
    Tls_module const &module = shared.tls_modules[id];
    if (module.placement >= in_static_block) dtv[id].block = fill(thread + module.offset, module);
  }
  dtv[0].number = shared.tls_generation;
  shared.unlock(shared.tls_lock);
  return thread;
}

/** libc passes a place at the top of the new stack. Given none, this allocates one, and notes its start below it. */
EXPORT void *_dl_allocate_tls(char *thread) {
  Slot *dtv = new_dtv();
  if (!dtv) return nullptr;
  if (!thread) {
    Word below = sizeof(void *) + shared.tls_below;
    void *allocation = or_die(shared.malloc(below + shared.tls_above + shared.tls_alignment));
    thread = reinterpret_cast<char *>(align_up(Word(allocation) + below, shared.tls_alignment));
    __builtin_memset(thread - below, 0, below + shared.tls_above);
    *reinterpret_cast<void **>(thread - below) = allocation;
  }
  dtv_of(thread) = dtv;
  return _dl_allocate_tls_init(thread);
}

EXPORT void _dl_deallocate_tls(char *thread, bool was_allocated_here) {
  Slot *dtv = dtv_of(thread);
  for (Word id = 1; id <= dtv[-1].number; id++) shared.free(dtv[id].allocation);
  free_dtv(dtv);
  if (was_allocated_here) shared.free(reinterpret_cast<void **>(thread - shared.tls_below)[-1]);
}
