// Each exception, in machine and user mode, with memory protection.
#include "board.h"

static unsigned area[2048] __attribute__((aligned(4096)));

word *on_trap(word *registers) {
    word cause = READ(mcause), pc = registers[0];
    print("  cause "), print_hex(cause), print(" at "), print_hex(pc);
    print(" status "), print_hex(READ(mstatus) & (MIE | MPIE | MPP));
    // What a breakpoint leaves in mtval is the hart's choice.
    if (cause != 3) print(" value "), print_hex(READ(mtval));
    put('\n');
    if (cause == USER_CALL) SET(mstatus, MPP);
    registers[0] = cause == 1 ? registers[1] : after(pc);
    return registers;
}

#define TRY(code) print(code "\n"), ({ asm volatile(code : : : "t0", "t1", "ra", "memory"); })
#define AT(offset) (*(volatile unsigned *)((word)area + (offset)))

int main(word hart, const unsigned char *tree) {
    SHOW(hart), SHOW(tree), SHOW(tree[0] << 8 | tree[1]), SHOW(READ(mhartid)), SHOW(READ(mip));
    WRITE(mtvec, trap_entry);
    TRY("ecall");
    TRY("ebreak");
    TRY("csrw mhartid, t0");
    TRY("csrr t0, 0x7ff");
    TRY("li t0, 0x50; lw t1, 0(t0)");
    TRY("li t0, 0x54; sw t1, 0(t0)");
    TRY("li t0, 0x58; jalr t0");
    TRY(".insn r 0x53, 0, 0, x0, x0, x0");
    SET(mstatus, 0x2000);
    TRY(".insn r 0x53, 0, 0, x0, x0, x0");
    SHOW(READ(mstatus) & FS), SHOW((long)READ(mstatus) < 0);

    // A word that can only be read, a page that cannot be reached, and then everything.
    WRITE(pmpaddr0, (word)&area[1] >> 2), WRITE(pmpaddr1, (word)&area[1024] >> 2 | 0x1ff), WRITE(pmpaddr2, -1);
    WRITE(pmpcfg0, 0x1f1811);
    AT(4096) = 0x8067;
    for (int round = 0; round < 2; round++) {
        ((void (*)(void))&area[1024])();
        AS_USER(TRY("csrr t0, mstatus"));
        AS_USER(TRY("mret"));
        AS_USER(TRY("rdcycle t0"));
        AS_USER((AT(0) = 1, AT(4) = 2, AT(8) = AT(4) + 3));
        AS_USER(AT(4100));
        AS_USER(((void (*)(void))&area[1024])());
        SHOW(AT(0)), SHOW(AT(4)), SHOW(AT(8));
        WRITE(mcounteren, 7);
    }
    CLEAR(mstatus, MPP), SET(mstatus, MPRV);
    AT(4104) = 1;
    CLEAR(mstatus, MPRV);
    SET(pmpcfg0, 0x80);
    AT(4) = 5;
    WRITE(pmpcfg0, 0), WRITE(pmpaddr0, 0);
    SHOW(READ(pmpcfg0)), SHOW(READ(pmpaddr0)), SHOW(AT(4));
    return 3;
}
