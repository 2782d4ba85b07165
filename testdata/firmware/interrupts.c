// Software, timer and UART interrupts, through a vector table. It echoes its input up to a full stop.
#include "board.h"

static volatile int ticks, softs, is_done;

asm(".balign 256; .option push; .option norvc; vectors: .rept 12; jal t6, 1f; .endr; .option pop; 1: csrw mscratch, t6; j trap_entry");
extern char vectors[];

word *on_trap(word *registers) {
    word cause = READ(mcause) & 31;
    if ((READ(mscratch) - (word)vectors) / 4 - 1 != cause || (long)READ(mcause) >= 0) print("wrong vector\n");
    if (cause == SOFTWARE) MSIP = 0, softs++, print("software\n");
    if (cause == TIMER) set_timer(++ticks < 20 ? now() + 5 * MILLISECOND : -1ull);
    if (cause == EXTERNAL) {
        unsigned source = PLIC(0x200004);
        while (source == 10 && !is_done && UART[5] & 1) {
            char c = UART[0];
            put(c ^ 0x20 * (c >= 'a'));
            if (c == '.') is_done = 1, UART[1] = 0;
        }
        PLIC(0x200004) = source;
    }
    return registers;
}

int main(void) {
    WRITE(mtvec, vectors + 1);
    set_timer(-1ull);
    WRITE(mie, 1 << SOFTWARE | 1 << TIMER | 1 << EXTERNAL);
    MSIP = 1;
    SHOW(READ(mip));
    SET(mstatus, MIE);
    SHOW(softs);
    MSIP = 1;
    while (softs < 2);

    u64 start = now();
    set_timer(start + MILLISECOND);
    while (ticks < 10) WFI();
    while (ticks < 20);
    SHOW(now() - start >= 96 * MILLISECOND);
    while (now() < start + 300 * MILLISECOND);

    PLIC(4 * 10) = 1, PLIC(0x2000) = 1 << 10, UART[1] = 1;
    CLEAR(mstatus, MIE);
    while (!is_done) {
        WFI();
        SET(mstatus, MIE);
        CLEAR(mstatus, MIE);
    }
    put('\n');
    return 0;
}
