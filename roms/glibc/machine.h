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

#endif

inline char *thread_pointer() { return static_cast<char *>(__builtin_thread_pointer()); }
