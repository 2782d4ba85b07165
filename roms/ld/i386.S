// All of ld.lib.so that depends on the architecture.

#include "function.inc"
#include "host.h"
#include "x86-stack.inc"

#define R_386_RELATIVE 8
#define REL_SIZE_SHIFT 3

  // Without a name, the symbol table would get that of a temporary file.
  .file "i386.S"
  .text

// The parent starts here, with a stack and nothing else.
function _start
  .cfi_undefined eip
  sub $12, %esp
  push $R_386_RELATIVE
  call init_rtld
  call start_component
  // Reached only if the image is run as a program, with no parent to answer its traps.
  ud2
end _start

// The host reads the arguments from the stack, and changes no register but the result.
function trap
  // If Linux answers in the parent's place, this is no call of its.
  mov $-1, %eax
  int $0x80
  ret
end trap

// The PLT comes here with the object's number and then the offset of the slot's relocation on top of the return
// address. Any register may hold an argument, so the function's address takes the number's place on the stack.
function lazy_binding_trampoline
  .cfi_def_cfa_offset 12
  save eax
  mov 8(%esp), %eax
  shr $REL_SIZE_SHIFT, %eax
  save eax
  mov 8(%esp), %eax
  save eax
  mov $TRAP_BIND, %eax
  save eax
  call trap
  add $12, %esp
  .cfi_adjust_cfa_offset -12
  mov %eax, 4(%esp)
  restore eax
  ret $4
end lazy_binding_trampoline

  .section .note.GNU-stack, "", @progbits
