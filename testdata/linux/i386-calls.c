/* The calls that only i386 has, made directly, as a libc has long stopped making most of them. */
#define _FILE_OFFSET_BITS 64
#include "show.h"
#include <asm/ldt.h>
#include <linux/net.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <fcntl.h>
#include <unistd.h>

#define CALL(name, ...) syscall(SYS_##name, ##__VA_ARGS__)
#define WORDS(...) ((long[]){__VA_ARGS__})
#define BIT(signal) (1ul << ((signal) - 1))
/* The headers make O_LARGEFILE this, and `open` adds it by itself. */
#define LARGE 0100000

struct old_stat {
    unsigned long device, inode;
    unsigned short mode, links, user, group;
    unsigned long rdev, size, block_size, blocks, times[6], unused[2];
};

static void files(void)
{
    struct old_stat small;
    struct stat status, expected;
    long long position;
    int file = CALL(open, "file", O_CREAT | O_RDWR | LARGE, 0640);
    SHOW(write(file, "0123456789", 10));
    SHOW(CALL(utime, "file", WORDS(1000, 2000)));
    fstat(file, &expected);
    SHOW(CALL(fstat, file, &small));
    printf("%o %d %lu %lu %lu\n", small.mode, small.links, small.size, small.times[0], small.times[2]);
    SHOW(CALL(lstat64, "file", &status));
    printf("%o %lld %ld\n", status.st_mode, status.st_size, status.st_mtime);
    SHOW(status.st_ino == expected.st_ino && status.__st_ino == (uint32_t)expected.st_ino);
    SHOW(status.st_uid == getuid() && status.st_dev == expected.st_dev);
    SHOW(CALL(lseek, file, -3, SEEK_END));
    SHOW(CALL(ftruncate, file, -1));
    SHOW(CALL(_llseek, file, 1, 5, &position, SEEK_SET));
    printf("%llx\n", position);
    SHOW(CALL(pwrite64, file, "far", 3, 4096, 1));
    SHOW(CALL(stat64, "file", &status));
    printf("%llx\n", status.st_size);
    SHOW(pwrite(file, "near", 4, 8192));
    puts((char *)CALL(mmap2, 0, 4096, PROT_READ, MAP_PRIVATE, file, 2));
    puts((char *)CALL(mmap, WORDS(0, 4096, PROT_READ, MAP_PRIVATE, file, 0)));
    SHOW(CALL(mmap, WORDS(0, 4096, PROT_READ, MAP_PRIVATE, file, 1)));
    SHOW(CALL(mmap, bad));
    struct flock lock = {.l_type = F_WRLCK, .l_start = 1ll << 33, .l_len = 1}, other = {.l_type = F_RDLCK};
    SHOW(CALL(fcntl64, file, F_OFD_SETLK, &lock));
    SHOW(CALL(fcntl64, file, F_GETLK64, &other));
    printf("%d %llx %lld\n", other.l_type, other.l_start, other.l_len);
    SHOW(CALL(fchown, file, 0xffff, 0xffff));
    SHOW(CALL(ftruncate64, file, 7, 0));
    SHOW(CALL(stat, "file", &small) ?: small.size);
}

static void sockets(void)
{
    int ends[2], type;
    socklen_t size = sizeof type;
    char text[8] = "";
    SHOW(CALL(socketcall, SYS_SOCKETPAIR, WORDS(AF_UNIX, SOCK_DGRAM, 0, (long)ends)));
    SHOW(CALL(socketcall, SYS_SEND, WORDS(ends[0], (long)"hello", 5, 0)));
    unsigned long set = 1 << ends[0] | 1 << ends[1];
    SHOW(CALL(select, WORDS(ends[1] + 1, (long)&set, 0, 0, (long)WORDS(1, 0))));
    SHOW(set == 1 << ends[1]);
    SHOW(CALL(socketcall, SYS_RECV, WORDS(ends[1], (long)text, 4, MSG_PEEK)));
    SHOW(CALL(socketcall, SYS_RECVFROM, WORDS(ends[1], (long)text, 7, 0, 0, 0)));
    puts(text);
    SHOW(CALL(_newselect, ends[1] + 1, &set, 0, 0, WORDS(0, 1000)));
    SHOW(CALL(socketcall, SYS_GETSOCKOPT, WORDS(ends[0], SOL_SOCKET, SO_TYPE, (long)&type, (long)&size)) ?: type);
    SHOW(CALL(socketcall, SYS_SHUTDOWN, bad));
    SHOW(CALL(socketcall, 21, ends));
}

static void processes(void)
{
    unsigned short ids[4] = {1, 1, 1, 1};
    unsigned long limit[2];
    int status, child = CALL(fork) ?: CALL(exit, 3);
    SHOW(CALL(waitpid, child, &status, 0) == child ? status : -1);
    SHOW(CALL(getuid) == (getuid() > 0xffff ? 65534 : getuid()));
    SHOW(CALL(getresgid, ids, ids + 1, ids + 2));
    SHOW(ids[2] == CALL(getegid) && ids[3] == 1);
    SHOW(CALL(setresuid, 0xffff, 0xffff, 0xffff));
    SHOW(CALL(ugetrlimit, RLIMIT_CPU, limit) ?: limit[1] == -1ul);
    int before = getpriority(PRIO_PROCESS, 0);
    SHOW(CALL(nice, 1) < 0 ? -1 : getpriority(PRIO_PROCESS, 0) == (before < 19 ? before + 1 : 19));
}

static void thread_areas(void)
{
    static int words[] = {11, 22};
    struct user_desc area = {-1, (long)words, 0xfffff, .seg_32bit = 1, .limit_in_pages = 1, .useable = 1};
    int seen;
    SHOW(CALL(set_thread_area, &area));
    asm volatile("mov %1, %%fs; mov %%fs:4, %0" : "=r"(seen) : "r"(area.entry_number << 3 | 3));
    SHOW(seen);
    struct user_desc got = {area.entry_number};
    SHOW(CALL(get_thread_area, &got));
    SHOW(got.base_addr == area.base_addr && got.limit == area.limit && got.seg_32bit && !got.seg_not_present);
    SHOW(CALL(set_thread_area, &(struct user_desc){3}));
    SHOW(CALL(get_thread_area, bad));
}

static volatile int caught;
static void note(int signal) { caught += signal; }

/* Without SA_SIGINFO, the registers follow the signal's number on the stack. */
static void step_over(int signal, volatile struct sigcontext context)
{
    printf("signal %d, ebx %lu, mask %#lx\n", signal, context.ebx, context.oldmask);
    context.eip += 2;
    context.ebx += 40;
}

static void double_x87_top(int signal, volatile struct sigcontext context)
{
    SHOW(context.trapno);
    SHOW((uintptr_t)__builtin_dwarf_cfa() % 16);
    context.eip += 2;
    context.fpstate->_st[0].exponent++;
}

__attribute__((regparm(3))) static void in_registers(int signal, siginfo_t *info, ucontext_t *context)
{
    SHOW(info->si_signo == signal && sigismember(&context->uc_sigmask, 40));
}

static void signals(void)
{
    unsigned long old[4], set;
    sigset_t late;
    sigemptyset(&late);
    sigaddset(&late, 40);
    sigprocmask(SIG_SETMASK, &late, 0);
    /* The handler, the mask and the flags. With no restorer, it returns through the kernel's code. */
    SHOW(CALL(sigaction, SIGUSR1, WORDS((long)note, BIT(SIGHUP), SA_RESTART, 0), 0));
    SHOW(CALL(sigaction, SIGUSR1, 0, old));
    printf("%d %lx %lx\n", old[0] == (long)note, old[1], old[2]);
    SHOW(CALL(sigprocmask, SIG_BLOCK, WORDS(BIT(SIGUSR1)), 0));
    raise(SIGUSR1);
    SHOW(CALL(sigpending, &set) ?: set);

    SHOW(CALL(sigaction, SIGILL, WORDS((long)step_over, 0, 0, 0), 0));
    long integer = 2;
    asm volatile("ud2" : "+b"(integer) : : "memory");
    SHOW(integer);
    SHOW(CALL(sigprocmask, SIG_UNBLOCK, &set, 0));
    SHOW(caught);
}

/* qemu is no reference for these: it has no limit of 2 GiB, lacks some calls, and builds the frames its own way. */
static void beyond_qemu(void)
{
    struct old_stat small;
    unsigned long limit[2];
    int file = CALL(open, "large", O_CREAT | O_RDWR, 0600);
    SHOW(CALL(pwrite64, file, "abc", 3, 0x7ffffffd, 0));
    SHOW(CALL(pwrite64, file, "abc", 3, 0x7fffffff, 0));
    SHOW(CALL(ftruncate64, file, 0x80000000, 0));
    SHOW(CALL(truncate64, "large", 0x80000000, 0));
    SHOW(CALL(open, "large", O_WRONLY | O_TRUNC));
    SHOW(CALL(fstat, file, &small));
    SHOW(CALL(lseek, file, 0, SEEK_END));
    file = CALL(open, "large", O_RDWR | LARGE);
    SHOW(CALL(pwrite64, file, "\7", 1, 4096, 1));
    SHOW(*(char *)CALL(mmap2, 0, 4096, PROT_READ, MAP_PRIVATE, file, 0x100001));
    SHOW(CALL(getrlimit, RLIMIT_CPU, limit) ?: limit[1]);

    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, 40);
    sigprocmask(SIG_SETMASK, &set, 0);
    SHOW(CALL(signal, SIGUSR1, note));
    SHOW(CALL(sigprocmask, SIG_SETMASK, WORDS(BIT(SIGUSR1)), 0));
    raise(SIGUSR1);
    SHOW(CALL(sigsuspend, 0, 0, 0));
    SHOW(caught);
    SHOW(CALL(signal, SIGUSR1, SIG_IGN));
    SHOW(sigprocmask(SIG_BLOCK, 0, &set) ?: sigismember(&set, 40));

    CALL(sigaction, SIGILL, WORDS((long)double_x87_top, 0, 0, 0), 0);
    long double real = 1.5;
    asm volatile("ud2" : "+t"(real) : : "memory");
    SHOW(real);
    CALL(rt_sigaction, SIGUSR2, WORDS((long)in_registers, SA_SIGINFO, 0, 0, 0), 0, 8);
    raise(SIGUSR2);
    SHOW(CALL(ssetmask, BIT(SIGHUP) | BIT(SIGKILL)));
    SHOW(CALL(sgetmask));

    int id;
    asm volatile("call *%1" : "=a"(id) : "r"(getauxval(AT_SYSINFO)), "a"(SYS_getpid));
    SHOW(id == getpid());
    SHOW(CALL(ipc, 23, 0, 4096, 0600));
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    if (argc > 1)
        return beyond_qemu(), 0;
    files();
    sockets();
    processes();
    thread_areas();
    signals();
}
