/* Makes picolibc a Linux program's libc, so that RV32 has the same peer as the others: qemu-user. */
#include <stdio.h>
#include <stdlib.h>

enum { WRITE = 64, EXIT = 93, HEAP_BYTES = 256 << 20 };

static void call(long number, long first, long second, long third)
{
    register long a0 asm("a0") = first, a1 asm("a1") = second, a2 asm("a2") = third, a7 asm("a7") = number;
    asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
}

static int put(char c, FILE *stream)
{
    call(WRITE, stream == stdout ? 1 : 2, (long)&c, 1);
    return c;
}

static FILE streams[] = {
    FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE),
    FDEV_SETUP_STREAM(put, NULL, NULL, _FDEV_SETUP_WRITE),
};
FILE *const stdout = &streams[0], *const stderr = &streams[1];

void _exit(int status)
{
    for (;;)
        call(EXIT, status, 0, 0);
}

void *sbrk(int more)
{
    static _Alignas(16) char heap[HEAP_BYTES];
    static int used;
    return more > HEAP_BYTES - used ? (void *)-1 : heap + (used += more) - more;
}

/* Room for errno and its like, which all start as zero. */
long thread_variables[256];

asm(".globl _start; _start:"
    ".option push; .option norelax; la gp, __global_pointer$; .option pop;"
    "la tp, thread_variables; lw a0, 0(sp); addi a1, sp, 4; call main; tail _exit");
