// Each operation of semihosting, with no libc between. All that it prints is the same under qemu.
#include "report.h"

enum {
    OPEN = 1, CLOSE, WRITEC, WRITE0, WRITE, READ, READC, ISERROR, ISTTY, SEEK, FLEN = 0xc, TMPNAM, REMOVE, RENAME,
    CLOCK, TIME, SYSTEM, ERRNO, GET_CMDLINE = 0x15, HEAPINFO, EXIT = 0x18, EXIT_EXTENDED = 0x20, ELAPSED = 0x30, TICKFREQ
};
enum { R = 0, R_PLUS = 2, W = 4, W_PLUS = 6, A = 8, APPLICATION_EXIT = 0x20026, RUN_TIME_ERROR = 0x20023 };

static __attribute__((noinline, aligned(16))) long semihost(word operation, const void *parameter) {
    register word a0 asm("a0") = operation;
    register const void *a1 asm("a1") = parameter;
    asm volatile(".option push; .option norvc; slli zero, zero, 31; ebreak; srai zero, zero, 7; .option pop"
                 : "+r"(a0) : "r"(a1) : "memory");
    return a0;
}
#define CALL(operation, ...) semihost(operation, (word[]){__VA_ARGS__})
#define NAME(text) (word)text, sizeof text - 1
#define OPEN_AS(name, mode) CALL(OPEN, (word)name, mode, sizeof name - 1)

static void put(char c) { semihost(WRITEC, &c); }

static void failed(const char *label, long result) {
    show(label, result), show("  errno", semihost(ERRNO, 0));
}

static char buffer[4096];

static void files(void) {
    long file = OPEN_AS("a.txt", W_PLUS);
    show("open", file > 0);
    show("write", CALL(WRITE, file, NAME("0123456789")));
    show("length", CALL(FLEN, file));
    show("seek", CALL(SEEK, file, 6));
    show("short read", CALL(READ, file, (word)buffer, 10)), print(buffer);
    show(" at the end", CALL(READ, file, (word)buffer, 10));
    show("a terminal", CALL(ISTTY, file));
    show("close", CALL(CLOSE, file));
    failed("close again", CALL(CLOSE, file));
    show("write to nothing", CALL(WRITE, file, NAME("abc")));
    failed("length of nothing", CALL(FLEN, file));
    failed("nothing a terminal", CALL(ISTTY, file));

    file = OPEN_AS("a.txt", A);
    // qemu 7.2 forgets the mode, and would write at the start.
    CALL(SEEK, file, 10), CALL(WRITE, file, NAME("abc"));
    show("appended", CALL(FLEN, file));
    show("read what is open to write", CALL(READ, file, (word)buffer, 5));
    show("rename", CALL(RENAME, NAME("a.txt"), NAME("b.txt")));
    failed("open the old name", OPEN_AS("a.txt", R_PLUS));
    failed("a bad mode", OPEN_AS("b.txt", 12));
    show("emptied", CALL(FLEN, OPEN_AS("b.txt", W)));
    show("remove", CALL(REMOVE, NAME("b.txt")));
    failed("remove again", CALL(REMOVE, NAME("b.txt")));
    show("temporary name", CALL(TMPNAM, (word)buffer, 7, sizeof buffer));
    show("no room for it", CALL(TMPNAM, (word)buffer, 7, 2));
}

static void console(void) {
    long features = OPEN_AS(":semihosting-features", R);
    show("features", CALL(FLEN, features));
    show("left", CALL(READ, features, (word)buffer, 8));
    for (int i = 0; i < 5; i++) show("  byte", buffer[i]);
    failed("features to write", OPEN_AS(":semihosting-features", W));
    semihost(WRITE0, "a string\n");
    show("output", CALL(WRITE, OPEN_AS(":tt", W), NAME("to the output\n")));
    show("errors", CALL(WRITE, OPEN_AS(":tt", A), NAME("to the errors\n")));
}

static void machine(void) {
    word line[] = {(word)buffer, sizeof buffer}, length = 0;
    show("command line", semihost(GET_CMDLINE, line)), print(buffer);
    while (buffer[length]) length++;
    show(" has its length", line[1] == length);
    failed("no room for the NUL", CALL(GET_CMDLINE, (word)buffer, length));
    static word memory[4];
    show("heap", CALL(HEAPINFO, (word)memory));
    for (int i = 0; i < 4; i++) show("  offset", memory[i] - 0x80000000);
    show("an error", CALL(ISERROR, -1)), show("none", CALL(ISERROR, 1));

    show("frequency", semihost(TICKFREQ, 0));
    show("after 2024", semihost(TIME, 0) > 1704067200);
    u64 before, after;
    semihost(ELAPSED, &before);
    for (long start = semihost(CLOCK, 0); semihost(CLOCK, 0) < start + 2;);
    semihost(ELAPSED, &after);
    show("a centisecond has passed", after - before >= 5000000);
}

int main(void) {
#ifdef REFUSED
    failed("system", CALL(SYSTEM, NAME("true")));
    failed("unknown", semihost(0x99, 0));
    failed("no block", semihost(FLEN, (void *)8));
    failed("outside", OPEN_AS("/etc/passwd", R));
    CALL(WRITE, OPEN_AS("a", A), NAME("abc")), CALL(WRITE, OPEN_AS("a", A), NAME("de"));
    show("appended", CALL(FLEN, OPEN_AS("a", R)));
    show("too long", CALL(WRITE, 1, (word)buffer, -1));
    show("a character", semihost(READC, 0)), show("no more", semihost(READC, 0));
    semihost(EXIT, sizeof(word) == 4 ? (void *)RUN_TIME_ERROR : (word[]){RUN_TIME_ERROR, 0});
#else
    files(), console(), machine();
    CALL(EXIT_EXTENDED, APPLICATION_EXIT, 42);
#endif
    return 99;
}
