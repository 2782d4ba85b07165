#pragma once
#include "../show.h"
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

typedef void handler(int, siginfo_t *, void *);

static volatile int count;
static siginfo_t last;

static void record(int signal, siginfo_t *info, void *context)
{
    last = *info;
    count++;
}

static inline void on(int signal, handler *function, int flags)
{
    struct sigaction action = {.sa_sigaction = function, .sa_flags = SA_SIGINFO | flags};
    sigaction(signal, &action, 0);
    count = 0;
}

static inline sigset_t *only(int signal)
{
    static __thread sigset_t set;
    sigemptyset(&set);
    if (signal)
        sigaddset(&set, signal);
    return &set;
}

static inline void block(int signal) { sigprocmask(SIG_BLOCK, only(signal), 0); }
static inline void unblock(int signal) { sigprocmask(SIG_UNBLOCK, only(signal), 0); }

static inline int is_blocked(int signal)
{
    sigset_t set;
    sigprocmask(SIG_BLOCK, 0, &set);
    return sigismember(&set, signal);
}

static inline int is_pending(int signal)
{
    sigset_t set;
    sigpending(&set);
    return sigismember(&set, signal);
}

/* Repeats, so that a call which begins late on a busy machine is still interrupted. */
static inline void tick(int milliseconds)
{
    struct timeval time = {0, 1000 * milliseconds};
    setitimer(ITIMER_REAL, &(struct itimerval){time, time}, 0);
}
