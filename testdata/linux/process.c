/* Memory, time, signal state, limits and the auxiliary vector, with their errors. */
#include "show.h"
#include <link.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, RW = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

extern const ElfW(Ehdr) __ehdr_start;

static void memory(void)
{
    TRY(mmap(NULL, 0, RW, ANONYMOUS, -1, 0));
    TRY(mmap(NULL, PAGE, RW, MAP_PRIVATE, 99, 0));
    TRY(mmap(NULL, ~0ul - 2 * PAGE, RW, ANONYMOUS, -1, 0));
    char *area = mmap(NULL, 8 * PAGE, RW, ANONYMOUS, -1, 0);
    memset(area, 7, 8 * PAGE);
    TRY(mmap(area + 1, PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0));
    SHOW(*(char *)mmap(area + PAGE, PAGE, RW, ANONYMOUS | MAP_FIXED, -1, 0) + area[2 * PAGE]);
    SHOW(munmap(area + 1, PAGE));
    SHOW(munmap(area + 4 * PAGE, PAGE));
    SHOW(mprotect(area + 1, PAGE, RW));
    SHOW(mprotect(area + 4 * PAGE, PAGE, RW));
    SHOW(mprotect(area, PAGE, PROT_READ));
    SHOW(getrandom(area, 8, 0));
    TRY(mremap(area + 2 * PAGE, 2 * PAGE, 3 * PAGE, 0));
    SHOW(area[4 * PAGE]);
    TRY(mremap(area + 2 * PAGE, 3 * PAGE, 9 * PAGE, 0));
    char *moved = mremap(area + 2 * PAGE, 3 * PAGE, 900 * PAGE, MREMAP_MAYMOVE);
    SHOW(moved[PAGE] * 10 + moved[899 * PAGE]);
    SHOW(madvise(moved, PAGE, MADV_DONTNEED));
    SHOW(moved[0] * 10 + moved[PAGE]);

    char *huge = mmap(NULL, 16 * LARGE_UNIT, PROT_NONE, ANONYMOUS | MAP_NORESERVE, -1, 0);
    SHOW(mprotect(huge + 9 * LARGE_UNIT, PAGE, RW));
    SHOW(++*(volatile char *)(huge + 9 * LARGE_UNIT));
    SHOW(munmap(huge, 16 * LARGE_UNIT));

    char *end = sbrk(3 * PAGE);
    SHOW(++end[3 * PAGE - 1]);
    SHOW((char *)sbrk(0) - end);
}

static long long now(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * 1000000000ll + time.tv_nsec;
}

static void clocks(void)
{
    long long start = now(CLOCK_MONOTONIC);
    SHOW(usleep(30000));
    SHOW(now(CLOCK_MONOTONIC) - start >= 30000000);
    SHOW(now(CLOCK_REALTIME) / 1000000000 > 1700000000);
    SHOW(now(CLOCK_PROCESS_CPUTIME_ID) > 0);
    SHOW(syscall(SYS_clock_gettime, 99, &(struct timespec){0}));
    SHOW(syscall(SYS_clock_gettime, CLOCK_REALTIME, bad));
    SHOW(nanosleep(&(struct timespec){0, 1000000000}, NULL));
    SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){1, 0}, NULL));
    int word = 1;
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 0, NULL));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, 1, &(struct timespec){0, 1000000}));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1));
}

static void signals(void)
{
    struct sigaction action = {.sa_handler = SIG_IGN, .sa_flags = SA_RESTART}, old;
    SHOW(sigaction(SIGKILL, &action, NULL));
    SHOW(sigaction(SIGPIPE, &action, NULL));
    SHOW(sigaction(SIGPIPE, NULL, &old) == 0 && old.sa_handler == SIG_IGN && old.sa_flags & SA_RESTART);
    int ends[2];
    SHOW(pipe(ends) + close(ends[0]));
    SHOW(write(ends[1], "x", 1));
    sigset_t set, pending;
    sigemptyset(&set), sigaddset(&set, SIGUSR2);
    SHOW(sigprocmask(77, &set, NULL));
    SHOW(sigprocmask(SIG_BLOCK, &set, NULL));
    SHOW(raise(SIGUSR2));
    SHOW(sigpending(&pending) + sigismember(&pending, SIGUSR2));
    SHOW(sigtimedwait(&set, NULL, &(struct timespec){0}));
    SHOW(sigtimedwait(&set, NULL, &(struct timespec){0}));
    SHOW(kill(getpid(), 0));
    SHOW(kill(getpid(), 200));
    SHOW(sigaltstack(&(stack_t){.ss_sp = &set, .ss_size = 10}, NULL));
    SHOW(wait(NULL));
}

static void identity(void)
{
    struct utsname name;
    SHOW(uname(bad));
    SHOW(uname(&name));
    printf("%s %s\n", name.sysname, name.machine);
    SHOW(getuid());
    SHOW(getegid() == getauxval(AT_EGID));
    SHOW(gettid() == getpid());
    SHOW(getauxval(AT_PAGESZ));
    SHOW(getauxval(AT_PHNUM));
    SHOW(getauxval(AT_PHDR) - (long)&__ehdr_start);
    SHOW(getauxval(AT_ENTRY) - (long)&__ehdr_start);
    puts((char *)getauxval(AT_EXECFN));

    pthread_attr_t attributes;
    char *stack;
    size_t size;
    SHOW(pthread_getattr_np(pthread_self(), &attributes));
    pthread_attr_getstack(&attributes, (void **)&stack, &size);
    SHOW((size_t)((char *)&size - stack) < size);

    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){30, 20}));
    SHOW(setrlimit(RLIMIT_NOFILE, &(struct rlimit){20, 20}));
    SHOW(dup2(1, 20));
    while (dup(1) >= 0)
        ;
    SHOW(dup(1));
}

int main(void)
{
    memory();
    clocks();
    signals();
    identity();
}
