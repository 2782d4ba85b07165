// Drives a device that the tests write in JavaScript. The first byte of input says what to do.
#include "board.h"

#define SENSOR ((volatile unsigned *)0x10010000)
enum { VALUE, START, BUFFER, SOURCE = 11 };

static volatile unsigned sum, readings, ticks, calls;
volatile unsigned mailbox;

word *on_trap(word *registers) {
    word cause = READ(mcause);
    if ((long)cause >= 0) {
        show("trap", cause);
        registers[0] += 4;
    } else if ((cause & 31) == TIMER) {
        set_timer(++ticks < 50 ? now() + 20 : -1ull);
    } else {
        unsigned source = PLIC(0x200004);
        sum += SENSOR[VALUE], readings++;
        PLIC(0x200004) = source;
    }
    return registers;
}

__attribute__((noinline)) int get(void) {
    while (!(UART[5] & 1));
    return UART[0];
}

__attribute__((noinline)) int triple(int value) {
    calls++;
    return 3 * value;
}

int length(const char *text) {
    int count = 0;
    while (text[count]) count++;
    return count;
}

/** What it prints depends on where each tick falls, and on both counters. */
static void race(void) {
    unsigned hash = get();
    WRITE(pmpaddr0, hash), WRITE(pmpcfg0, READ(pmpcfg0) + 1);
    set_timer(now() + 20);
    while (ticks < 40) hash = hash * 31 + ticks + READ(mcycle) + READ(minstret);
    while (ticks < 50) WFI();
    for (u64 end = now() + 100 * MILLISECOND; now() < end;);
    SHOW(hash), SHOW(MTIME[0]), SHOW(*(volatile unsigned *)0x101000), SHOW(READ(pmpcfg0));
}

int main(void) {
    WRITE(mtvec, trap_entry);
    set_timer(-1ull);
    PLIC(4 * SOURCE) = 1, PLIC(0x2000) = 1 << SOURCE;
    WRITE(mie, 1 << TIMER | 1 << EXTERNAL);
    SET(mstatus, MIE);
    switch (get()) {
    case 'w':
        for (unsigned n = 0; n < 3; n++) {
            CLEAR(mstatus, MIE);
            SENSOR[START] = n;
            WFI();
            SET(mstatus, MIE);
        }
        break;
    case 'p':
        while (SENSOR[VALUE] == 0);
        break;
    case 'm':
        SENSOR[BUFFER] = (word)&mailbox;
        while (mailbox == 0);
        sum = mailbox;
        break;
    case 't':
        set_timer(now() + 20);
        asm volatile(".option push; .option norvc; li a7, 77; ecall; ebreak; lw zero, 8(zero); .option pop" : : : "a0", "a7", "memory");
        while (ticks < 5) sum += triple(1) == 0;
        set_timer(-1ull);
        break;
    case 'r':
        race();
        break;
    case 'h':
        WRITE(mie, 0);
        WFI();
    case 'c':
        WRITE(mtvec, 0);
        *(volatile int *)4 = 0;
    }
    SHOW(sum);
    return readings;
}
