// Start-up and the trap entry. `on_trap` gets the registers, with mepc in the place of x0, and returns those to go on with.
#if __riscv_xlen == 32
#define LOAD lw
#define STORE sw
#else
#define LOAD ld
#define STORE sd
#endif
#define WORD (__riscv_xlen / 8)
#ifdef __riscv_32e
#define OTHERS 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#else
#define OTHERS 1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31
#endif

    .section .text.start, "ax"
    .globl _start
_start:
    la sp, stack_top
    call main
    li t0, 0x5555
    beqz a0, 1f
    slli a0, a0, 16
    li t0, 0x3333
    or t0, t0, a0
1:  li t1, 0x100000
    sw t0, 0(t1)
2:  j 2b

    .text
    .globl trap_entry
    .balign 4
trap_entry:
    addi sp, sp, -32 * WORD
    .irp n, OTHERS
    STORE x\n, \n * WORD(sp)
    .endr
    csrr t0, mepc
    STORE t0, 0(sp)
    mv a0, sp
    call on_trap
    mv sp, a0
    LOAD t0, 0(sp)
    csrw mepc, t0
    .irp n, OTHERS
    LOAD x\n, \n * WORD(sp)
    .endr
    addi sp, sp, 32 * WORD
    mret

    .weak on_trap
on_trap:
    j on_trap
