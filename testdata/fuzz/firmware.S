// The frame of the `firmware` job's random programs, which scripts/fuzz/firmware/ writes into its sections.
// Every trap sends the UART a digest of the state. Random code leaves gp, tp, t5 and t6 alone.
#define UART 0x10000000
#define MSIP 0x2000000
#define MTIMECMP 0x2004000
#define CLAIM 0xc200004

    .text
    .globl _start
_start:
    lla t5, handler
    csrw mtvec, t5
    li t5, -1
    csrw pmpaddr15, t5
    li t5, 0x1f << (__riscv_xlen - 8)
    csrw 0x3a4 - __riscv_xlen / 32, t5
    li t5, 0x2008
    csrs mstatus, t5
    li t5, 0x888
    csrw mie, t5
    lla t5, start
    lw t5, 0(t5)
    jr t5

    .balign 4
handler:
    // MPRV would lend the handler the rights of the code that has trapped.
    li t5, 1 << 17
    csrrc gp, mstatus, t5
    .irp csr, mcause, mepc, mtval, minstret, mstatus, mscratch, time
    csrr t5, \csr
    add tp, tp, t5
    slli t5, tp, 5
    add tp, tp, t5
    .endr
    .irp register, a0, a1, a2, a3, a4, a5, a6, a7, s4, s5, s6, s7
    xor tp, tp, \register
    .endr
    srli t5, tp, 13
    xor tp, tp, t5
    li t5, UART
    sb tp, 0(t5)
    csrr t6, mcause
    bltz t6, interrupt

    csrr t5, mepc
    addi t6, t6, -1
    beqz t6, again
    lhu t6, 0(t5)
    not t6, t6
    andi t6, t6, 3
    seqz t6, t6
    slli t6, t6, 1
    add t5, t5, t6
    addi t5, t5, 2
    j 1f
again:
    lla t5, start
    lw t5, 0(t5)
1:  csrw mepc, t5
    // Half of the exceptions end in machine mode.
    andi t5, tp, 1
    beqz t5, leave
    li gp, 0x1800
    j leave

interrupt:
    lbu t6, 0(t5)
    li t5, CLAIM
    lw t6, 0(t5)
    sw t6, 0(t5)
    li t5, MSIP
    sw zero, 0(t5)
    rdtime t6
    addi t6, t6, 15
    li t5, MTIMECMP
    sw t6, 0(t5)
    sw zero, 4(t5)
leave:
    csrs mstatus, gp
    mret

    .section .start, "a"
start:
    .word 0
    .section .code, "awx"
    .skip 2 * 4096
    .section .memory, "aw"
    .skip 3 * 4096
