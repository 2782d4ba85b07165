/* Ends in the way that its argument names. */
#include "show.h"
#include <fenv.h>
#include <linux/futex.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define WHEN(name) if (strcmp(argv[1], name) == 0)

static int recurse(int depth)
{
    volatile char frame[1000] = {1};
    return depth < 0 ? 0 : recurse(depth + 1) + frame[0];
}

__attribute__((noinline)) void store_to(volatile char *address) { *address = 1; }

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    puts("started");
    char *page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    sigset_t all;
    sigfillset(&all);

    WHEN("abort") abort();
    WHEN("null") store_to(bad);
    WHEN("read-only") store_to((char *)"constant");
    WHEN("unmapped") munmap(page, 4096), store_to(page);
    WHEN("protected") store_to(page), mprotect(page, 4096, PROT_READ), store_to(page);
    WHEN("not-executable") ((void (*)(void))page)();
    WHEN("overflow") recurse(0);
    WHEN("trap") __builtin_trap();
    WHEN("divide") printf("%d\n", argc / *(volatile int *)page);
    WHEN("unmasked") feenableexcept(FE_DIVBYZERO), printf("%f\n", argc / *(volatile double *)page);
    WHEN("non-canonical") store_to((char *)(1ul << (8 * sizeof(long) - 1)));
    WHEN("illegal") {
        memset(page, 0xff, 4096);
        mprotect(page, 4096, PROT_READ | PROT_EXEC);
        ((void (*)(void))page)();
    }
    WHEN("ignored-abort") signal(SIGABRT, SIG_IGN), abort();
    WHEN("ignored") signal(SIGTERM, SIG_IGN), raise(SIGTERM), raise(SIGCHLD);
    WHEN("unblocked") {
        sigprocmask(SIG_BLOCK, &all, NULL);
        kill(getpid(), SIGUSR1);
        puts("pending");
        sigprocmask(SIG_UNBLOCK, &all, NULL);
    }
    WHEN("broken-pipe") {
        int ends[2];
        TRY(pipe(ends));
        close(ends[0]);
        SHOW(write(ends[1], "x", 1));
    }

    /* These go on for ever, or reach what elfhost refuses. */
    WHEN("spin") for (;;) store_to(page);
    WHEN("flood") for (;;) puts("y");
    WHEN("allocate") for (;;) store_to(memset(malloc(1 << 20), 1, 1 << 20));
    WHEN("sleep") sleep(1000);
    WHEN("input") getchar();
    WHEN("deadlock") syscall(SYS_futex, page, FUTEX_WAIT, 0, NULL);
    WHEN("missing") SHOW(syscall(SYS_acct, NULL)), SHOW(syscall(SYS_acct, NULL)), SHOW(syscall(9999));
    puts("survived");
    return argc;
}
