// All of ld.lib.so that depends on the architecture.

#include "function.inc"
#include "host.h"

#define R_X86_64_RELATIVE 8

  // Without a name, the symbol table would get that of a temporary file.
  .file "x86-64.S"
  .text

// The parent starts here, with a stack and nothing else.
function _start
  .cfi_undefined rip
  mov $R_X86_64_RELATIVE, %edi
  call init_rtld
  call start_component
  // Reached only if the image is run as a program, with no parent to answer its traps.
  ud2
end _start

// The host changes no register but the result. The instruction itself changes rcx and r11.
function trap
  // If Linux answers in the parent's place, this is no call of its.
  mov $-1, %rax
  syscall
  ret
end trap

// The PLT comes here with the object's number and then the slot's index on top of the return address. Binding
// happens in the host, so only the registers that the trap itself takes need to be saved. rax is an argument too: it
// tells a variadic function how many vector registers are in use. The psABI leaves r11 to the PLT.
function lazy_binding_trampoline
  .cfi_def_cfa_offset 24
  .irp register, rax, rcx, rdx, rsi, rdi
  push %\register
  .cfi_adjust_cfa_offset 8
  .endr
  mov $TRAP_BIND, %edi
  mov 40(%rsp), %rsi
  mov 48(%rsp), %rdx
  syscall
  mov %rax, %r11
  .irp register, rdi, rsi, rdx, rcx, rax
  pop %\register
  .cfi_adjust_cfa_offset -8
  .endr
  add $16, %rsp
  .cfi_def_cfa_offset 8
  jmp *%r11
end lazy_binding_trampoline

  .section .note.GNU-stack, "", @progbits
