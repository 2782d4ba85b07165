// Stands in for a libc's crt1.o on RISC-V, where a link editor cannot take that: lld relaxes only from version 15.
        .globl _start
        .type _start, @function
_start: mv a5, a0 // The loader's destructor.
        la a0, main
        ld a1, 0(sp)
        addi a2, sp, 8
        li a3, 0
        li a4, 0
        mv a6, sp
        li ra, 0
        tail __libc_start_main@plt

        .data
        .balign 8
        .globl __dso_handle
        .hidden __dso_handle
__dso_handle:
        .quad __dso_handle

        .section .note.GNU-stack, "", @progbits
