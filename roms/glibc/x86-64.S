// The parts of glibc-shim.so that no compiler can write.

#include "../ld/x86-stack.inc"
#include "exported.inc"
#include "host.h"

#define DTV_POINTER %fs:8
#define FXSAVE_SIZE 512

  // Without a name, the symbol table would get that of a temporary file.
  .file "x86-64.S"
  .text

// The psABI gives the program, in rdx, a function to call at exit.
exported _start
  .cfi_undefined rip
  mov %rsp, %rdi
  call start_program
  lea finish_program(%rip), %rdx
  jmp *%rax
end _start

function system_call
  mov %rcx, %r10
  mov %r9, %rax
  syscall
  ret
end system_call

// The PLT comes here with the object's number and then the slot's index on top of the return address. The host
// changes no register but the result, even if it runs a resolver. The psABI leaves r11 to the PLT.
exported _dl_runtime_resolve
  .cfi_def_cfa_offset 24
  save rax, rcx, rsi, rdi
  mov 32(%rsp), %rdi
  mov 40(%rsp), %rsi
  mov $TRAP_BIND, %eax
  syscall
  mov %rax, %r11
  restore rdi, rsi, rcx, rax
  add $16, %rsp
  .cfi_def_cfa_offset 8
  jmp *%r11
end _dl_runtime_resolve

// A TLS descriptor's function takes the descriptor in rax, returns there an offset from the thread pointer, and
// changes nothing else but the flags.
exported _dl_tlsdesc_return
  mov 8(%rax), %rax
  ret
end _dl_tlsdesc_return

exported _dl_tlsdesc_undefweak
  mov 8(%rax), %rax
  sub %fs:0, %rax
  ret
end _dl_tlsdesc_undefweak

// The argument has the offset in its low half, and the module id in its high half.
exported _dl_tlsdesc_dynamic
  save rdi, rsi
  mov 12(%rax), %edi
  mov 8(%rax), %esi
  mov DTV_POINTER, %rax
  push %rsi
  .cfi_adjust_cfa_offset 8
  mov shared+SHARED_TLS_GENERATION(%rip), %rsi
  cmp %rsi, (%rax)
  jne 2f
  mov %rdi, %rsi
  shl $DTV_SLOT_SHIFT, %rsi
  mov (%rax, %rsi), %rax
  test %rax, %rax
  jz 2f
1:
  .cfi_remember_state
  restore rsi
  add %rsi, %rax
  sub %fs:0, %rax
  restore rsi, rdi
  ret
2:
  .cfi_restore_state
  save rdx, rcx, r8, r9, r10, r11, rbp
  .cfi_rel_offset rbp, 0
  mov %rsp, %rbp
  .cfi_def_cfa_register rbp
  sub $FXSAVE_SIZE, %rsp
  and $-16, %rsp
  fxsave64 (%rsp)
  call find_tls_block
  fxrstor64 (%rsp)
  mov %rbp, %rsp
  .cfi_def_cfa_register rsp
  restore rbp, r11, r10, r9, r8, rcx, rdx
  .cfi_restore rbp
  jmp 1b
end _dl_tlsdesc_dynamic

  .section .note.GNU-stack, "", @progbits
