// The parts of glibc-shim.so that no compiler can write.

#include "../ld/x86-stack.inc"
#include "exported.inc"
#include "host.h"

#define DTV_POINTER %gs:4
#define FXSAVE_SIZE 512
#define REL_SIZE_SHIFT 3

// Nothing is addressed relative to eip, so code finds its place by a call.
.macro load_address symbol, register
  call .Lown_address_in_\register
  add $\symbol - ., %\register
.endm

  // Without a name, the symbol table would get that of a temporary file.
  .file "i386.S"
  .text

.Lown_address_in_edx:
  .cfi_startproc
  mov (%esp), %edx
  ret
  .cfi_endproc

// The psABI gives the program, in edx, a function to call at exit.
exported _start
  .cfi_undefined eip
  mov %esp, %eax
  sub $12, %esp
  push %eax
  call start_program
  add $16, %esp
  load_address finish_program, edx
  jmp *%eax
end _start

function system_call
  save ebx
  .cfi_rel_offset ebx, 0
  save esi
  .cfi_rel_offset esi, 0
  save edi
  .cfi_rel_offset edi, 0
  mov 16(%esp), %ebx
  mov 20(%esp), %ecx
  mov 24(%esp), %edx
  mov 28(%esp), %esi
  mov 32(%esp), %edi
  mov 36(%esp), %eax
  int $0x80
  restore edi, esi, ebx
  ret
end system_call

// The PLT comes here with the object's number and then the offset of the slot's relocation on top of the return
// address. The host changes no register but the result, even if it runs a resolver. Any register may hold an
// argument, so the function's address takes the number's place on the stack.
exported _dl_runtime_resolve
  .cfi_def_cfa_offset 12
  save eax, ecx, ebx
  .cfi_rel_offset ebx, 0
  mov 12(%esp), %ebx
  mov 16(%esp), %ecx
  shr $REL_SIZE_SHIFT, %ecx
  mov $TRAP_BIND, %eax
  int $0x80
  mov %eax, 12(%esp)
  restore ebx, ecx, eax
  .cfi_restore ebx
  ret $4
end _dl_runtime_resolve

// A TLS descriptor's function takes the descriptor in eax, returns there an offset from the thread pointer, and
// changes nothing else but the flags.
exported _dl_tlsdesc_return
  mov 4(%eax), %eax
  ret
end _dl_tlsdesc_return

exported _dl_tlsdesc_undefweak
  mov 4(%eax), %eax
  sub %gs:0, %eax
  ret
end _dl_tlsdesc_undefweak

// The argument has the offset in its low half, and the module id in its high half.
exported _dl_tlsdesc_dynamic
  save ecx, edx, eax
  movzwl 6(%eax), %ecx
  mov DTV_POINTER, %eax
  load_address shared, edx
  mov SHARED_TLS_GENERATION(%edx), %edx
  cmp %edx, (%eax)
  jne 1f
  mov (%eax, %ecx, 1 << DTV_SLOT_SHIFT), %eax
  test %eax, %eax
  jnz 2f
1:
  mov %ecx, %eax
  call find_tls_block_keeping_registers
2:
  restore edx
  movzwl 4(%edx), %edx
  add %edx, %eax
  sub %gs:0, %eax
  restore edx, ecx
  ret
end _dl_tlsdesc_dynamic

function find_tls_block_keeping_registers
  save ecx, edx, ebp
  .cfi_rel_offset ebp, 0
  mov %esp, %ebp
  .cfi_def_cfa_register ebp
  sub $FXSAVE_SIZE + 16, %esp
  and $-16, %esp
  fxsave 16(%esp)
  mov %eax, (%esp)
  call find_tls_block
  fxrstor 16(%esp)
  mov %ebp, %esp
  .cfi_def_cfa_register esp
  restore ebp, edx, ecx
  .cfi_restore ebp
  ret
end find_tls_block_keeping_registers

  .section .note.GNU-stack, "", @progbits
