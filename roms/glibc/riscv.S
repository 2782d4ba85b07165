// The parts of glibc-shim.so that no compiler can write.

#include "exported.inc"
#include "host.h"
#include "../ld/riscv-word.inc"

#define DTV_POINTER -2 * WORD(tp)
#define SAVED_SIZE 288

// Stores or loads each register that a call may change, but for those that the descriptor's fast path has saved.
.macro each_temporary integer, float
  .set .Lat, 0
  .irp register, ra, t0, t3, t4, t5, t6, a1, a2, a3, a4, a5, a6, a7
  \integer \register, .Lat(sp)
  .set .Lat, .Lat + 8
  .endr
  .irp register, ft0, ft1, ft2, ft3, ft4, ft5, ft6, ft7, ft8, ft9, ft10, ft11, fa0, fa1, fa2, fa3, fa4, fa5, fa6, fa7
  \float \register, .Lat(sp)
  .set .Lat, .Lat + 8
  .endr
.endm

  // Without a name, the symbol table would get that of a temporary file.
  .file "riscv.S"
  .text

// The psABI gives the program, in a0, a function to call at exit.
exported _start
  .cfi_undefined ra
  mv a0, sp
  call start_program
  mv t1, a0
  lla a0, finish_program
  jr t1
end _start

function system_call
  mv a7, a5
  ecall
  ret
end system_call

// The PLT comes here with the object's number in t0 and the slot's offset in t1. The host changes no register but
// the result, even if it runs a resolver.
exported _dl_runtime_resolve
  addi sp, sp, -32
  .cfi_def_cfa_offset 32
  STORE a0, 0(sp)
  STORE a1, 8(sp)
  STORE a7, 16(sp)
  mv a0, t0
  srli a1, t1, WORD_SHIFT
  li a7, TRAP_BIND
  ecall
  mv t1, a0
  LOAD a0, 0(sp)
  LOAD a1, 8(sp)
  LOAD a7, 16(sp)
  addi sp, sp, 32
  .cfi_def_cfa_offset 0
  jr t1
end _dl_runtime_resolve

// A TLS descriptor's function takes the descriptor in a0 and its return address in t0. It returns in a0 an offset
// from the thread pointer, and changes nothing else.
exported _dl_tlsdesc_return
  .cfi_return_column t0
  LOAD a0, WORD(a0)
  jr t0
end _dl_tlsdesc_return

exported _dl_tlsdesc_undefweak
  .cfi_return_column t0
  LOAD a0, WORD(a0)
  sub a0, a0, tp
  jr t0
end _dl_tlsdesc_undefweak

// The argument has the offset in its low half, and the module id in its high half.
exported _dl_tlsdesc_dynamic
  .cfi_return_column t0
  addi sp, sp, -32
  .cfi_def_cfa_offset 32
  STORE t1, 0(sp)
  STORE t2, 8(sp)
  STORE a0, 16(sp)
  LOAD_HALF a0, WORD + WORD / 2(a0)
  LOAD t1, DTV_POINTER
  LOAD t1, 0(t1)
  LOAD t2, shared + SHARED_TLS_GENERATION
  bne t1, t2, 2f
  LOAD t1, DTV_POINTER
  slli t2, a0, DTV_SLOT_SHIFT
  add t1, t1, t2
  LOAD t1, 0(t1)
  beqz t1, 2f
1:
  .cfi_remember_state
  LOAD a0, 16(sp)
  LOAD_HALF a0, WORD(a0)
  add a0, a0, t1
  sub a0, a0, tp
  LOAD t1, 0(sp)
  LOAD t2, 8(sp)
  addi sp, sp, 32
  .cfi_def_cfa_offset 0
  jr t0
2:
  .cfi_restore_state
  addi sp, sp, -SAVED_SIZE
  .cfi_adjust_cfa_offset SAVED_SIZE
  each_temporary STORE, fsd
  .cfi_rel_offset ra, 0
  .cfi_rel_offset t0, 8
  call find_tls_block
  mv t1, a0
  each_temporary LOAD, fld
  addi sp, sp, SAVED_SIZE
  .cfi_adjust_cfa_offset -SAVED_SIZE
  j 1b
end _dl_tlsdesc_dynamic

  .section .note.GNU-stack, "", @progbits
