// All of ld.lib.so that depends on the architecture.

#include "function.inc"
#include "host.h"
#include "riscv-word.inc"

#define R_RISCV_RELATIVE 3

  // Without a name, the symbol table would get that of a temporary file.
  .file "riscv.S"
  .text

// The parent starts here, with a stack and nothing else.
function _start
  .cfi_undefined ra
  li a0, R_RISCV_RELATIVE
  call init_rtld
  call start_component
  // Reached only if the image is run as a program, with no parent to answer its traps.
  unimp
end _start

// The host changes no register but the result.
function trap
  ecall
  ret
end trap

// The PLT comes here with the object's number in t0 and the slot's offset in t1. Binding happens in the host,
// so only the registers that the trap itself takes need to be saved.
function lazy_binding_trampoline
  addi sp, sp, -32
  .cfi_def_cfa_offset 32
  STORE a0, 0(sp)
  STORE a1, 8(sp)
  STORE a2, 16(sp)
  li a0, TRAP_BIND
  mv a1, t0
  srli a2, t1, WORD_SHIFT
  ecall
  mv t1, a0
  LOAD a0, 0(sp)
  LOAD a1, 8(sp)
  LOAD a2, 16(sp)
  addi sp, sp, 32
  .cfi_def_cfa_offset 0
  jr t1
end lazy_binding_trampoline

  .section .note.GNU-stack, "", @progbits
