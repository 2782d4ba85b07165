// A pre-emptive scheduler. Its tasks run in user mode, each with its own floats and rounding mode, and never yield.
#include "board.h"

enum { TASKS = 3, STACK = 512, A0 = 10, A7 = 17, LEAST_TURNS = 4 };
enum { GET_TURNS, EXIT };

#define EACH_FLOAT(operation) \
    ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n" operation " f\\n, 8 * \\n(%0)\n.endr"

static struct task {
    double floats[32];
    word stack[STACK], fcsr, *registers, turns, is_done, result;
} tasks[TASKS + 1];
// The last one is main, which waits in machine mode.
static int current = TASKS;
static volatile int done;

static word call(word number, word argument) {
    register word a0 asm("a0") = argument, a7 asm("a7") = number;
    asm volatile("ecall" : "+r"(a0) : "r"(a7) : "memory");
    return a0;
}

static word __attribute__((noipa)) compute(word id) {
    double sum = 0;
    for (int n = 1; n < 5000; n++) sum += (id + 1.0) / n;
    union { double value; unsigned low; } bits = { sum };
    return bits.low;
}

static void task(word id) {
    asm volatile("fsrm %0" : : "r"(id + 1));
    word first = compute(id);
    while (call(GET_TURNS, 0) < LEAST_TURNS)
        if (compute(id) != first) call(EXIT, 0);
    call(EXIT, first);
}

word *on_trap(word *registers) {
    struct task *it = &tasks[current];
    if (READ(mcause) == USER_CALL) {
        registers[0] += 4;
        if (registers[A7] == GET_TURNS) return registers[A0] = it->turns, registers;
        it->is_done = 1, it->result = registers[A0], done++;
    } else if ((long)READ(mcause) >= 0) SHOW(READ(mcause)), FINISHER = 0x13333;

    it->registers = registers, it->fcsr = READ(fcsr);
    if ((READ(mstatus) & FS) == FS) asm volatile(EACH_FLOAT("fsd") : : "r"(it->floats) : "memory");
    do it = &tasks[current = (current + 1) % (TASKS + 1)];
    while (it->is_done);
    asm volatile(EACH_FLOAT("fld") : : "r"(it->floats) : "memory");
    WRITE(fcsr, it->fcsr);
    // The floats are now clean.
    CLEAR(mstatus, 0x2000 | MPP);
    if (current == TASKS) SET(mstatus, MPP | MPIE);
    it->turns++;
    set_timer(now() + MILLISECOND / 2);
    return it->registers;
}

int main(void) {
    for (int id = 0; id < TASKS; id++) {
        word *registers = tasks[id].registers = &tasks[id].stack[STACK - 32];
        registers[0] = (word)task, registers[A0] = id;
    }
    open_all_memory();
    WRITE(mtvec, trap_entry), WRITE(mie, 1 << TIMER), SET(mstatus, FS | MIE);
    while (done < TASKS) WFI();
    CLEAR(mstatus, MIE);
    for (int id = 0; id < TASKS; id++) SHOW(tasks[id].result), SHOW(tasks[id].fcsr);
    return 0;
}
