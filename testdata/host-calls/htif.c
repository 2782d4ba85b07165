// spike's host-target interface. The first character of the input says how the program ends.
#include "report.h"

volatile u64 tohost __attribute__((section(".tohost"))), fromhost __attribute__((section(".tohost")));

#define COMMAND(device, command) ((u64)(device) << 56 | (u64)(command) << 48)
#define HALVES ((volatile unsigned *)&tohost)
#define NAME(text) (word)text, sizeof text
enum { OPENAT = 56, CLOSE, LSEEK = 62, READ, WRITE, UNLINKAT = 35, FSTAT = 80, EXIT = 93, GETMAINVARS = 2011 };
enum { AT_FDCWD = -100, O_RDWR = 2, O_CREAT = 0100 };

static u64 answer(void) {
    while (!fromhost);
    u64 value = fromhost;
    fromhost = 0;
    return value;
}

// The halves come in either order.
static void put(char c) {
    while (tohost);
    if (c & 1) HALVES[0] = c, HALVES[1] = COMMAND(1, 1) >> 32;
    else HALVES[1] = COMMAND(1, 1) >> 32, HALVES[0] = c;
}

static long call(long number, long long a, word b, word c, word d, word e) {
    static volatile u64 request[8];
    request[0] = number, request[1] = a, request[2] = b, request[3] = c, request[4] = d, request[5] = e;
    asm volatile("" : : : "memory");
    tohost = (word)request;
    answer();
    asm volatile("" : : : "memory");
    return request[0];
}

int main(void) {
    static u64 buffer[512];
    call(WRITE, 1, (word)"written\n", 8, 0, 0);
    long file = call(OPENAT, AT_FDCWD, NAME("/tmp/a"), O_RDWR | O_CREAT, 0600);
    show("open", file);
    show("write", call(WRITE, file, (word)"abcdef", 6, 0, 0));
    show("seek", call(LSEEK, file, 4, 0, 0, 0));
    show("read", call(READ, file, (word)buffer, 9, 0, 0)), print((char *)buffer);
    call(FSTAT, file, (word)buffer, 0, 0, 0), show(" size", buffer[6]);
    show("unlink", call(UNLINKAT, AT_FDCWD, NAME("/tmp/a"), 0, 0));
    show("again", call(UNLINKAT, AT_FDCWD, NAME("/tmp/a"), 0, 0));
    show("no room", call(GETMAINVARS, (word)buffer, 8, 0, 0, 0));
    call(GETMAINVARS, (word)buffer, sizeof buffer, 0, 0, 0);
    show((char *)(word)buffer[2], buffer[0]);

    tohost = COMMAND(1, 0);
    u64 key = answer();
    show("key", key >> 8 == (COMMAND(1, 0) >> 8 | 1));
    switch ((char)key) {
    case 'p': tohost = 1; break;
    case 'f': tohost = 256 << 1 | 1; break;
    case 'l': HALVES[0] = 5 << 1 | 1; break;
    case 'w': HALVES[0] = 6 << 1 | 1; asm volatile("wfi"); break;
    case 'n': tohost = (word)-2 << 1 | 1; break;
    case 's': call(EXIT, 9, 0, 0, 0, 0); break;
    case 'b': tohost = 2; break;
    }
    for (;;);
}
