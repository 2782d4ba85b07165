// The facts of an architecture that the shim's C++ needs.

#pragma once

#include "host.h"

#if defined(__riscv)

constexpr Offset dtv_pointer_offset = -2 * Offset(sizeof(Word));
/** The psABI takes this off each offset in a module, so that a signed 12-bit number reaches further. */
constexpr Word dtv_bias = 0x800;
constexpr Word sys_set_tid_address = 96, sys_futex = __riscv_xlen == 64 ? 98 : 422, sys_set_robust_list = 99;
#define ALIGNS_STACK

#elif defined(__x86_64__)

constexpr Offset dtv_pointer_offset = 8;
constexpr Word dtv_bias = 0;
constexpr Word sys_set_tid_address = 218, sys_futex = 202, sys_set_robust_list = 273;
#define ALIGNS_STACK __attribute__((force_align_arg_pointer))

#elif defined(__i386__)

constexpr Offset dtv_pointer_offset = 4;
constexpr Word dtv_bias = 0;
constexpr Word sys_set_tid_address = 258, sys_futex = 240, sys_set_robust_list = 311;
#define ALIGNS_STACK __attribute__((force_align_arg_pointer))

/** Compilers call ___tls_get_addr, with a third underscore. It takes its argument in eax. */
#define TAKES_EAX __attribute__((regparm(1)))
/** Calls find_tls_block, and changes no register but eax. */
extern "C" __attribute__((visibility("hidden"))) TAKES_EAX char *find_tls_block_keeping_registers(Word id);

#endif

inline char *thread_pointer() { return static_cast<char *>(__builtin_thread_pointer()); }
