// For a debugger: a trap that is handled, timer interrupts, and the end that `ending` names.
#include "board.h"

enum { EXIT, SPIN, SLEEP, WILD_STORE, LONG_SLEEP, PROTECTED, IN_HANDLER, NARROW_READ };

#ifndef ENDING
#define ENDING EXIT
#endif

volatile int ending = ENDING, ticks, calls;
volatile word history;
int guarded;

__attribute__((noipa)) void store(int *place) { *place = 1; }

__attribute__((interrupt, aligned(4))) void handler(void) {
    if ((long)READ(mcause) < 0) {
        history = history * 31 + READ(mepc) + READ(minstret);
        set_timer(++ticks < 5 ? now() + 3 : -1ull);
    } else if (READ(mcause) == 11) {
        if (ending == IN_HANDLER) WRITE(mtvec, 0), store(0);
        calls++, WRITE(mepc, READ(mepc) + 4);
    } else
        for (;;);
}

__attribute__((noipa)) void call_machine(void) { asm volatile(".globl at_ecall; at_ecall: ecall"); }

__attribute__((noipa)) int descend(int depth, int *place) {
    if (depth == 0) store(place);
    return depth ? descend(depth - 1, place) * depth + ticks : 0;
}

__attribute__((noipa, noreturn)) void never_back(int *place) {
    for (;;) descend(1, place), calls += (word)place;
}

__attribute__((noipa)) void finish(void) {
    if (ending == SPIN) for (;;);
    if (ending == SLEEP) for (;;) WFI();
    if (ending == LONG_SLEEP) set_timer(now() + 1000000ull * MILLISECOND), WFI();
    if (ending == WILD_STORE) WRITE(mtvec, 0), never_back((int *)0x40000000);
    if (ending == PROTECTED) WRITE(pmpaddr0, (word)&guarded / 4), WRITE(pmpcfg0, 0x91), store(&guarded);
    if (ending == NARROW_READ) calls = *(volatile char *)MTIME;
}

int main(void) {
    WRITE(mtvec, handler);
    call_machine();
    set_timer(now() + 2);
    WRITE(mie, 1 << TIMER);
    SET(mstatus, MIE);
    while (ticks < 2);
    while (ticks < 4) CLEAR(mstatus, MIE), ticks < 4 ? WFI() : (void)0, SET(mstatus, MIE);
    while (ticks < 5);
    SHOW(history);
    finish();
    return calls;
}
