/* How a handler ends or restarts each kind of wait, and the timers that send its signal. */
#include "signals.h"
#include <linux/futex.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/signalfd.h>

#define MILLISECOND 1000000

static int ends[2], word;
static struct timespec minute = {60};

static void release(int signal, siginfo_t *info, void *context)
{
    if (++count == 3)
        word = write(ends[1], "x", 1);
}

static void interruptions(void)
{
    static char buffer[100000];
    struct timespec left = {0};
    pipe(ends);
    on(SIGALRM, record, 0);
    tick(3);
    SHOW(read(ends[0], buffer, 1));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 0, 0));
    SHOW(write(ends[1], buffer, sizeof buffer));
    SHOW(write(ends[1], buffer, 1));
    SHOW(read(ends[0], buffer, sizeof buffer));

    on(SIGALRM, release, SA_RESTART);
    SHOW(read(ends[0], buffer, 1));
    count = word = 0;
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 0, 0));
    SHOW(read(ends[0], buffer, 1));

    /* These never restart. */
    on(SIGALRM, record, SA_RESTART);
    SHOW(pause());
    SHOW(nanosleep(&minute, &left));
    SHOW(left.tv_sec > 50 && left.tv_sec <= 60);
    left.tv_sec = 7;
    SHOW(clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &(struct timespec){time(0) + 3600}, &left) == EINTR);
    SHOW(left.tv_sec);
    SHOW(poll(&(struct pollfd){ends[0], POLLIN}, 1, -1));
    SHOW(select(0, 0, 0, 0, &(struct timeval){60}));
    SHOW(sigtimedwait(only(SIGUSR1), 0, &minute));
    SHOW(syscall(SYS_futex, &word, FUTEX_WAIT, 1, &minute));

    signal(SIGALRM, SIG_IGN);
    SHOW(nanosleep(&(struct timespec){0, 10 * MILLISECOND}, 0));
    tick(0);
}

static void temporary_masks(void)
{
    int epoll = epoll_create1(0);
    on(SIGUSR1, record, SA_RESTART);
    block(SIGUSR1);
    raise(SIGUSR1);
    SHOW(ppoll(&(struct pollfd){ends[1], POLLOUT}, 1, 0, only(0)));
    SHOW(count);
    SHOW(ppoll(0, 0, &minute, only(0)));
    raise(SIGUSR1);
    SHOW(pselect(0, 0, 0, 0, &minute, only(0)));
    raise(SIGUSR1);
    SHOW(epoll_pwait(epoll, &(struct epoll_event){0}, 1, -1, only(0)));
    printf("%d %d\n", count, is_blocked(SIGUSR1));
    unblock(SIGUSR1);
}

static void descriptors(void)
{
    struct signalfd_siginfo infos[3];
    block(SIGRTMIN);
    block(SIGALRM);
    int file = signalfd(-1, only(SIGRTMIN), SFD_NONBLOCK | SFD_CLOEXEC);
    SHOW(fcntl(file, F_GETFD));
    SHOW(read(file, infos, sizeof infos));
    sigqueue(getpid(), SIGRTMIN, (union sigval){5});
    raise(SIGRTMIN);
    SHOW(poll(&(struct pollfd){file, POLLIN}, 1, 0));
    SHOW(read(file, infos, 127));
    SHOW(read(file, infos, sizeof infos));
    for (int i = 0; i < 2; i++)
        printf("%d %d %d %d\n", infos[i].ssi_signo, infos[i].ssi_code, infos[i].ssi_int, infos[i].ssi_pid == getpid());
    SHOW(signalfd(ends[0], only(SIGALRM), 0));
    SHOW(signalfd(file, only(SIGALRM), 0) == file);
    on(SIGALRM, record, 0);
    tick(2);
    fcntl(file, F_SETFL, 0);
    SHOW(read(file, infos, sizeof *infos));
    SHOW(infos[0].ssi_code);
    SHOW(sigwaitinfo(only(SIGALRM), 0));
    tick(0);
    unblock(SIGALRM);
}

static void interval_timers(void)
{
    struct itimerval now;
    SHOW(alarm(100));
    SHOW(getitimer(ITIMER_REAL, &now) + (now.it_value.tv_sec > 90));
    SHOW(alarm(0) > 90);
    SHOW(setitimer(3, &now, 0));
    SHOW(setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 1000000}}, 0));
    int signals[] = {SIGALRM, SIGVTALRM, SIGPROF};
    for (int which = 0; which < 3; which++) {
        on(signals[which], record, 0);
        setitimer(which, &(struct itimerval){{0, 2000}, {0, 2000}}, 0);
        while (count < 3)
            ;
        setitimer(which, &(struct itimerval){0}, &now);
        printf("%d %d %ld\n", last.si_signo, last.si_code, now.it_interval.tv_usec);
    }
}

static void posix_timers(void)
{
    timer_t timer;
    struct itimerspec now, often = {{0, MILLISECOND}, {0, MILLISECOND}};
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value = {42}};
    SHOW(timer_create(99, &event, &timer));
    SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
    SHOW(timer_settime(timer, 0, &often, 0));
    usleep(20000);
    SHOW(sigwaitinfo(only(SIGRTMIN), &last) == SIGRTMIN);
    printf("%d %d %d\n", last.si_code, last.si_value.sival_int, last.si_overrun >= 15);
    SHOW(timer_getoverrun(timer) >= 15);
    SHOW(timer_gettime(timer, &now) + now.it_interval.tv_nsec);
    SHOW(timer_delete(timer));
    SHOW(timer_gettime(timer, &now));

    on(SIGALRM, record, 0);
    SHOW(timer_create(CLOCK_REALTIME, 0, &timer));
    SHOW(timer_settime(timer, TIMER_ABSTIME, &(struct itimerspec){.it_value = {1}}, 0));
    while (!count)
        ;
    SHOW(timer_gettime(timer, &now) + now.it_value.tv_nsec);

    event.sigev_notify = SIGEV_NONE;
    SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
    SHOW(timer_settime(timer, 0, &(struct itimerspec){.it_value = minute}, 0));
    SHOW(timer_gettime(timer, &now) + (now.it_value.tv_sec > 50));
}

int main(void)
{
    interruptions();
    temporary_masks();
    descriptors();
    interval_timers();
    posix_timers();
}
