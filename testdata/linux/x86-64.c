/* What x86-64 has and the newer architectures lack: the legacy calls, made directly, and the segment bases. */
#include "show.h"
#include <asm/prctl.h>
#include <cpuid.h>
#include <elf.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <unistd.h>
#include <utime.h>

#define CALL(name, ...) syscall(SYS_##name, ##__VA_ARGS__)

static char buffer[1000];

static void describe(const char *path)
{
    struct stat s;
    SHOW(CALL(lstat, path, &s));
    printf("%o %lu %ld %d %ld.%ld %ld.%ld\n", s.st_mode, s.st_nlink, s.st_size, s.st_uid == getuid(), s.st_atime,
           s.st_atim.tv_nsec, s.st_mtime, s.st_mtim.tv_nsec);
}

static void names(void)
{
    struct stat s;
    int file = CALL(creat, "file", 0666);
    SHOW(write(file, "text", 4));
    SHOW(fcntl(file, F_GETFL));
    TRY(CALL(open, "file", O_CREAT | O_EXCL, 0600));
    SHOW(CALL(mkdir, "dir", 0700));
    SHOW(CALL(link, "file", "hard"));
    SHOW(CALL(symlink, "../file", "soft"));
    SHOW(CALL(rename, "soft", "moved"));
    SHOW(CALL(renameat, AT_FDCWD, "moved", open("dir", O_RDONLY), "link"));
    SHOW(CALL(readlink, "dir/link", buffer, sizeof buffer));
    SHOW(CALL(stat, "dir/link", &s) + s.st_size);
    SHOW(CALL(lstat, "dir/link", &s) + s.st_size);
    SHOW(CALL(chmod, "dir/link", 0604));
    SHOW(CALL(access, "file", X_OK));
    SHOW(CALL(chown, "dir/link", getuid(), -1));
    SHOW(CALL(utime, "file", &(struct utimbuf){5, 6}));
    describe("hard");
    SHOW(CALL(utimes, "file", (struct timeval[]){{7, 250000}, {8, 500000}}));
    describe("hard");
    SHOW(CALL(utimes, "file", (struct timeval[]){{7, 1000000}, {8, 0}}));
    SHOW(CALL(futimesat, file, NULL, (struct timeval[]){{9, 0}, {10, 0}}));
    describe("hard");
    SHOW(CALL(utime, "file", NULL) + CALL(stat, "file", &s) + (s.st_mtime > 1000));
    SHOW(CALL(unlink, "file"));
    SHOW(CALL(chown, "dir/link", -1, -1));
    SHOW(CALL(lchown, "dir/link", -1, -1));

    long size = CALL(getdents, open("dir", O_RDONLY), buffer, sizeof buffer);
    SHOW(size);
    for (unsigned short at = 0, length; at < size; at += length) {
        memcpy(&length, buffer + at + 16, sizeof length);
        if (buffer[at + 18] != '.')
            printf("%s %d %d\n", buffer + at + 18, length, buffer[at + length - 1]);
    }
    SHOW(CALL(rmdir, "dir"));
    SHOW(CALL(unlink, "dir/link") + CALL(rmdir, "dir"));
}

static void waiting(void)
{
    int ends[2];
    SHOW(CALL(pipe, ends));
    SHOW(CALL(dup2, ends[0], 40));
    SHOW(CALL(dup2, 40, 40));
    SHOW(CALL(dup2, 41, 41));
    SHOW(CALL(dup2, 40, -1));
    SHOW(CALL(poll, &(struct pollfd){40, POLLIN}, 1, 2));
    unsigned long set = 1ul << 40;
    struct timeval timeout = {0, 2000};
    SHOW(CALL(select, 41, &set, NULL, NULL, &timeout) + set + timeout.tv_usec);
    SHOW(write(ends[1], "x", 1));
    SHOW(CALL(poll, &(struct pollfd){40, POLLIN}, 1, -1));
    set = 1ul << 40, timeout = (struct timeval){0, 9900000};
    SHOW(CALL(select, 41, &set, NULL, NULL, &timeout) + set + timeout.tv_sec);
    SHOW(CALL(select, 0, NULL, NULL, NULL, &(struct timeval){-1, 0}));
    long seconds;
    SHOW(CALL(time, &seconds) == seconds && seconds > 1700000000);
    SHOW(CALL(getpgrp) == getpgid(0));
}

static void machine(char **environment)
{
    long base, word = 77, through;
    SHOW(CALL(arch_prctl, ARCH_GET_FS, &base) + (base == (long)__builtin_thread_pointer()));
    SHOW(CALL(arch_prctl, ARCH_SET_GS, &word));
    asm volatile("mov %%gs:0, %0" : "=r"(through) : : "memory");
    SHOW(through);
    SHOW(CALL(arch_prctl, ARCH_GET_GS, &base) + (base == (long)&word));
    SHOW(CALL(arch_prctl, ARCH_GET_GS, bad));
    SHOW(CALL(arch_prctl, ARCH_SET_GS, 1ul << 63));
    SHOW(CALL(arch_prctl, 0x7777, 0));
    SHOW((unsigned long)mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1, 0) >> 31);

    unsigned long action[4] = {(long)SIG_IGN, 0x4000000, 0x1234, 0x50}, old[4];
    SHOW(CALL(rt_sigaction, SIGUSR1, action, NULL, 8) + CALL(rt_sigaction, SIGUSR1, NULL, old, 8));
    SHOW(memcmp(action, old, sizeof old));

    /* glibc's getauxval replaces AT_HWCAP, so the vector is read from the stack. */
    while (*environment++)
        ;
    for (Elf64_auxv_t *entry = (Elf64_auxv_t *)environment; entry->a_type != AT_NULL; entry++) {
        if (entry->a_type == AT_HWCAP)
            SHOW(entry->a_un.a_val & (bit_CMPXCHG8B | bit_CMOV | bit_MMX | bit_FXSAVE | bit_SSE | bit_SSE2));
        if (entry->a_type == AT_PLATFORM)
            puts((char *)entry->a_un.a_val);
    }
}

int main(int argc, char **argv, char **environment)
{
    names();
    waiting();
    machine(environment);
}
