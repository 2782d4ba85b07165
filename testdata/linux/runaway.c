/* Does without end what its arguments name, one after the other, and prints how far it got. */
#include "show.h"
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define WHEN(name) if (strcmp(what, name) == 0)
/* Repeats a step that fails with -1. */
#define REPEAT(...) do { long n = 0; while ((long)(__VA_ARGS__) != -1) n++; report(what, n); } while (0)
#define MiB (1L << 20)

static char block[4096], name[64];

static void report(const char *what, long count) { printf("%s: %s after %ld\n", what, strerrorname_np(errno), count); }
static void limit(int resource, rlim_t soft, rlim_t hard) { setrlimit(resource, &(struct rlimit){soft, hard}); }
static char *numbered(const char *prefix, long n) { return sprintf(name, "%s%ld", prefix, n), name; }
static char *map(void *at, long size, int flags)
{
    return mmap(at, size, PROT_READ | PROT_WRITE, flags | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static int recurse(volatile int *depth) { volatile int next = *depth + 1; return next ? recurse(&next) + next : 0; }
static void recurse_in_handler(int signal) { recurse(&signal); }
static void raise_again(int signal) { raise(signal); }
static void announce(int signal) { printf("SIG%s\n", sigabbrev_np(signal)); }
static int idle(void *unused) { for (;;) syscall(SYS_ppoll, 0, 0, 0, 0); }

static void handle(int signal, void (*handler)(int), int flags)
{
    sigaltstack(&(stack_t){.ss_sp = malloc(MiB), .ss_size = MiB}, NULL);
    sigaction(signal, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL);
}

static int fork_idle(void)
{
    int child = fork();
    return child ? child : idle(NULL);
}

static int fork_zombie(void)
{
    int child = vfork();
    if (child == 0)
        _exit(0);
    return child;
}

static int start_thread(long n)
{
    static char stacks[32768][256] __attribute__((aligned(16)));
    return clone(idle, stacks[n] + 256, CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD, NULL);
}

/* Counts in memory that is slow to reach, while a second thread notes each count at which it has had a turn. */
static volatile long *count, turns;

static void *note_turns(void *unused)
{
    for (;; sched_yield())
        turns = 31 * turns + *count;
}

static void race_slowly(void)
{
    count = (long *)map((void *)(1L << 40), MiB, MAP_PRIVATE | MAP_FIXED);
    while (++*count < 500000) {}
    pthread_create(&(pthread_t){0}, NULL, note_turns, NULL);
    while (++*count < 1500000) {}
    printf("%ld\n", turns);
}

static int send_descriptor(int socket, int descriptor)
{
    union { struct cmsghdr header; char bytes[CMSG_SPACE(sizeof(int))]; } control = {
        {CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(CMSG_DATA(&control.header), &descriptor, sizeof(int));
    struct msghdr message = {.msg_iov = &(struct iovec){block, 1}, .msg_iovlen = 1,
                             .msg_control = &control, .msg_controllen = sizeof control};
    return sendmsg(socket, &message, 0);
}

/* Puts a socket into a new one, which takes its place. */
static int wrap(int *socket)
{
    int ends[2];
    socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
    if (send_descriptor(ends[0], *socket) == -1)
        return -1;
    close(ends[0]), close(*socket);
    return *socket = ends[1];
}

static int watch(int epoll, int descriptor) { return epoll_ctl(epoll, EPOLL_CTL_ADD, descriptor, &(struct epoll_event){EPOLLIN}); }

/* Hangs a new instance below `last`, by as many descriptors as `copies`. */
static int nest(int *last, int copies)
{
    int next = epoll_create1(0);
    while (copies--)
        if (watch(*last, dup(next)) == -1)
            return -1;
    return *last = next;
}

static int fill_pipe(void)
{
    int ends[2];
    if (pipe2(ends, O_NONBLOCK) == -1)
        return -1;
    while (write(ends[1], block, sizeof block) > 0) {}
    return errno == EAGAIN ? 0 : -1;
}

static int fill_socket(void)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == -1)
        return -1;
    while (write(ends[1], block, sizeof block) > 0) {}
    return errno == EAGAIN ? 0 : -1;
}

static void run_away(const char *what)
{
    volatile int zero = 0;
    timer_t timer;
    sigset_t all;
    sigfillset(&all);

    WHEN("start") puts("started");
    WHEN("abort") abort();
    WHEN("recurse") recurse(&zero);
    WHEN("recurse-in-handler") handle(SIGSEGV, recurse_in_handler, SA_ONSTACK), recurse(&zero);
    WHEN("nest-handlers") handle(SIGUSR1, raise_again, SA_NODEFER), raise(SIGUSR1);

    WHEN("spin") for (;;) zero++;
    WHEN("spin-slowly") for (volatile long double x = 1;;) x = sinl(x) + 1;
    WHEN("spin-high") for (volatile char *p = map((void *)(1L << 40), MiB, MAP_PRIVATE | MAP_FIXED);;) p[0]++;
    WHEN("spin-filling") for (char *p = malloc(16 * MiB);;) memset(p, zero++, 16 * MiB), zero += p[zero & 1];
    WHEN("race-slowly") race_slowly();
    WHEN("long-call") {
        int file = memfd_create("", 0);
        ftruncate(file, 1L << 50);
        fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 1L << 50);
    }

    WHEN("touch") for (;;) memset(map(NULL, MiB, MAP_PRIVATE), 1, MiB);
    WHEN("populate") for (;;) madvise(map(NULL, 64 * MiB, MAP_PRIVATE), 64 * MiB, MADV_POPULATE_WRITE);
    /* These two keep memory that no page table shows. */
    WHEN("touch-shared") for (char *p;;) memset(p = map(NULL, MiB, MAP_SHARED), 1, MiB), madvise(p, MiB, MADV_DONTNEED);
    WHEN("touch-moved") for (char *to = (char *)(1L << 40);; to += MiB)
        mremap(memset(map(NULL, MiB, MAP_PRIVATE), 1, MiB), MiB, MiB, MREMAP_MAYMOVE | MREMAP_FIXED, to);
    WHEN("reuse-shared") for (int i = 0; i < 64; i++) munmap(memset(map(NULL, MiB, MAP_SHARED), 1, MiB), MiB);
    WHEN("tmp") { int file = creat("/tmp/file", 0666); REPEAT(write(file, block, sizeof block)); }
    WHEN("memfd") { int file = memfd_create("", 0); REPEAT(write(file, block, sizeof block)); close(file); }
    WHEN("pipes") { REPEAT(fill_pipe()); closefrom(3); }
    WHEN("sockets") { REPEAT(fill_socket()); closefrom(3); }

    WHEN("fork") REPEAT(fork_idle());
    WHEN("fork-bomb") for (;;) fork();
    WHEN("zombies") { REPEAT(fork_zombie()); while (wait(NULL) > 0) {} }
    WHEN("threads") REPEAT(start_thread(n));
    WHEN("many-descriptors") limit(RLIMIT_NOFILE, 65536, 65536);
    WHEN("descriptors") REPEAT(dup(0));
    WHEN("close") closefrom(3);
    WHEN("host-files") REPEAT(open("/proc/self/exe", O_RDONLY));
    WHEN("mappings") { char *p = map(NULL, 1L << 30, MAP_PRIVATE); REPEAT(mprotect(p + 8192 * n, 4096, PROT_NONE)); munmap(p, 1L << 30); }
    WHEN("signals") { sigprocmask(SIG_BLOCK, &all, NULL); REPEAT(sigqueue(getpid(), SIGRTMIN, (union sigval){0})); }
    WHEN("timers") REPEAT(timer_create(CLOCK_MONOTONIC, NULL, &timer));
    WHEN("in-flight") { int socket = dup(0); REPEAT(wrap(&socket)); close(socket); }
    WHEN("epoll-chain") {
        int first = epoll_create1(0), last = first;
        REPEAT(nest(&last, 200));
        SHOW(epoll_wait(first, &(struct epoll_event){0}, 1, 1));
        closefrom(3);
    }
    WHEN("epoll") { int epoll = 0; REPEAT(watch(epoll = n % 16 ? epoll : epoll_create1(0), n < 16 ? dup(0) : 4 + n % 16)); closefrom(3); }
    WHEN("locks") {
        int file = 0;
        REPEAT(fcntl(file = n % 64 ? file : memfd_create("", 0), F_SETLK, &(struct flock){F_WRLCK, SEEK_SET, 2 * n, 1}));
        closefrom(3);
    }
    WHEN("names") REPEAT(mkfifo(numbered("/tmp/", n), 0666));
    WHEN("listings") { REPEAT(syscall(SYS_getdents64, open("/tmp", O_RDONLY), block, sizeof block)); closefrom(3); }
    WHEN("depth") { chdir("/tmp"); memset(name, 'd', 63); REPEAT(mkdir(name, 0777) ?: chdir(name)); }
    WHEN("notices") for (int i = 0; i < 1000; i++) syscall(5000 + i);

    /* Linux does the same in these. */
    WHEN("signal-number") SHOW(syscall(SYS_rt_sigqueueinfo, getpid(), 0x7fffffff, &(siginfo_t){.si_code = 1}));
    WHEN("RLIMIT_AS") {
        limit(RLIMIT_AS, 100 * MiB, RLIM_INFINITY);
        REPEAT(mmap(NULL, 30 * MiB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
        TRY(sbrk(30 * MiB));
        limit(RLIMIT_AS, RLIM_INFINITY, RLIM_INFINITY);
    }
    WHEN("RLIMIT_DATA") {
        limit(RLIMIT_DATA, 100 * MiB, RLIM_INFINITY);
        REPEAT(map(NULL, 30 * MiB, MAP_PRIVATE));
        TRY(map(NULL, 30 * MiB, MAP_SHARED));
        limit(RLIMIT_DATA, RLIM_INFINITY, RLIM_INFINITY);
    }
    WHEN("RLIMIT_FSIZE") {
        int file = memfd_create("", 0);
        handle(SIGXFSZ, announce, 0);
        limit(RLIMIT_FSIZE, 5000, 5000);
        for (int i = 0; i < 3; i++)
            SHOW(write(file, block, sizeof block));
        SHOW(ftruncate(file, 5001));
    }
    WHEN("RLIMIT_CPU") {
        handle(SIGXCPU, announce, 0);
        limit(RLIMIT_CPU, 1, 2);
        for (;;) zero++;
    }
    WHEN("RLIMIT_NPROC") { limit(RLIMIT_NPROC, 5, 5); REPEAT(fork_zombie()); }
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    while (*++argv)
        run_away(*argv);
    return 0;
}
