// The system calls of newlib's libgloss, with its numbers, flags and structures.
#include "report.h"

enum {
    OPENAT = 56, CLOSE, LSEEK = 62, READ, WRITE, FSTAT = 80, EXIT = 93, TIMES = 153, GETTIMEOFDAY = 169, BRK = 214,
    OPEN = 1024, LINK, UNLINK, MKDIR = 1030, ACCESS = 1033, STAT = 1038, LSTAT, TIME = 1062, GETMAINVARS = 2011
};
enum { O_WRONLY = 1, O_RDWR, O_APPEND = 8, O_CREAT = 0x200, O_TRUNC = 0x400, O_EXCL = 0x800, AT_FDCWD = -2 };

struct time { long long seconds; long fraction; };
struct kernel_stat {
    u64 device, inode;
    unsigned mode, links, user, group;
    u64 rdev, pad, size;
    int block_size, pad2;
    u64 blocks;
    struct time accessed, modified, changed;
    int reserved[2];
};

#ifdef __riscv_32e
#define NUMBER "t0"
#else
#define NUMBER "a7"
#endif

// Not inlined, so that no number stands before the ecall to tell what kind of program this is.
static __attribute__((noipa)) long call(long number, word a, word b, word c, word d) {
    register long n asm(NUMBER) = number;
    register word a0 asm("a0") = a, a1 asm("a1") = b, a2 asm("a2") = c, a3 asm("a3") = d;
    asm volatile("ecall" : "+r"(a0) : "r"(n), "r"(a1), "r"(a2), "r"(a3) : "memory");
    return a0;
}
#define FIRST_FOUR(n, a, b, c, d, ...) call(n, (word)(a), (word)(b), (word)(c), (word)(d))
#define CALL(...) FIRST_FOUR(__VA_ARGS__, 0, 0, 0, 0)

static void put(char c) { CALL(WRITE, 1, &c, 1); }

int main(void) {
    static struct kernel_stat status;
    static u64 buffer[600];
    show("mkdir", CALL(MKDIR, "/tmp/d", 0755));
    long file = CALL(OPEN, "/tmp/d/a", O_RDWR | O_CREAT | O_TRUNC, 0600);
    show("write", CALL(WRITE, file, "abcdef", 6));
    show("exclusive", CALL(OPEN, "/tmp/d/a", O_WRONLY | O_CREAT | O_EXCL, 0600));
    CALL(WRITE, CALL(OPENAT, AT_FDCWD, "/tmp/d/a", O_WRONLY | O_APPEND), "gh", 2);
    show("seek", CALL(LSEEK, file, -3, 2));
    show("read", CALL(READ, file, buffer, 9)), print((char *)buffer);
    show(" link", CALL(LINK, "/tmp/d/a", "/tmp/d/b"));
    CALL(FSTAT, file, &status), show("size", status.size), show("links", status.links);
    show("changed after 2024", status.changed.seconds > 1704067200 && status.changed.seconds >> 32 == 0);
    CALL(CLOSE, CALL(OPEN, "/tmp/d/b", O_WRONLY | O_TRUNC));
    CALL(STAT, "/tmp/d/a", &status), show("emptied", status.size);
    CALL(LSTAT, "/tmp/d", &status), show("type", status.mode >> 12);
    show("unlink", CALL(UNLINK, "/tmp/d/b")), show("access", CALL(ACCESS, "/tmp/d/b", 0));
    for (int i = 0; i < 600; i++) buffer[i] = 0x6161616161616161;
    show("too long", CALL(ACCESS, buffer, 0));

    struct time now = {-1, -1};
    CALL(GETTIMEOFDAY, &now);
    show("time", (u64)(CALL(TIME, 0) - now.seconds) < 5 && (word)now.fraction < 1000000);
    long times[4] = {-1, -1, -1, -1};
    show("times", CALL(TIMES, times) == 0 && times[0] > 0 && times[3] == 0);
    char *heap = (char *)CALL(BRK, 0);
    show("brk", CALL(BRK, heap + 100000) - (long)heap), heap[99999] = 1;
    *(volatile unsigned *)heap = 0x8067; // ret
    asm volatile("fence.i; jalr %0" : : "r"(heap) : "ra", "memory");
    CALL(GETMAINVARS, buffer, sizeof buffer), show((char *)(word)buffer[2], buffer[0]);
    show("unknown", CALL(9999, 0));
    return CALL(EXIT, 3);
}

#ifdef HOSTED
// The steps by which newlib's start-up code is known: it works out the size of its bss, and takes argc from the stack.
asm(".globl _start; _start:"
    ".option push; .option norelax; la gp, __global_pointer$; .option pop;"
    "la a0, _edata; la a2, _end; sub a2, a2, a0; li a1, 0;"
    "lw a0, 0(sp); j main");
#endif
