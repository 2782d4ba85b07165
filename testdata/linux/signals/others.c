/* Signals between threads and processes, and what fork and exec keep. */
#include "signals.h"
#include <pthread.h>
#include <semaphore.h>
#include <sys/wait.h>

static volatile int handled_in;
static sem_t notified;

static void note_thread(int signal, siginfo_t *info, void *context) { handled_in = gettid(); }
static void notify(union sigval value) { sem_post(value.sival_ptr); }

static void *spin(void *unused)
{
    unblock(SIGUSR1);
    while (!handled_in)
        ;
    return (void *)(long)(handled_in == gettid());
}

static void *await(void *unused) { return (void *)(long)sigwaitinfo(only(SIGUSR2), 0); }

static void *sleep_on(void *unused)
{
    for (;;)
        pause();
}

static void *joined(pthread_t thread)
{
    void *result;
    pthread_join(thread, &result);
    return result;
}

static void threads(void)
{
    pthread_t thread;
    on(SIGUSR1, note_thread, 0);
    pthread_create(&thread, 0, spin, 0);
    pthread_kill(thread, SIGUSR1);
    SHOW(joined(thread));

    /* One for the process goes to the thread that does not block it. */
    handled_in = 0;
    block(SIGUSR1);
    block(SIGUSR2);
    pthread_create(&thread, 0, spin, 0);
    usleep(2000);
    kill(getpid(), SIGUSR1);
    SHOW(joined(thread));
    pthread_create(&thread, 0, await, 0);
    usleep(2000);
    kill(getpid(), SIGUSR2);
    SHOW(joined(thread));
    sigprocmask(SIG_SETMASK, only(0), 0);

    pthread_create(&thread, 0, sleep_on, 0);
    usleep(2000);
    SHOW(setgid(getgid()));
    pthread_cancel(thread);
    SHOW(joined(thread) == PTHREAD_CANCELED);

    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = notify};
    event.sigev_value.sival_ptr = &notified;
    sem_init(&notified, 0, 0);
    SHOW(timer_create(CLOCK_MONOTONIC, &event, &timer));
    SHOW(timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 1000000}}, 0));
    SHOW(sem_wait(&notified));
}

static void hear_of(int child)
{
    int status;
    sigwaitinfo(only(SIGCHLD), &last);
    waitpid(child, &status, WUNTRACED | WCONTINUED);
    printf("code %d, status %d, the child's %d, wait %#x\n", last.si_code, last.si_status, last.si_pid == child, status);
}

static void children(void)
{
    block(SIGCHLD);
    int child = fork();
    if (!child)
        _exit(7);
    hear_of(child);

    if (!(child = fork()))
        sleep_on(0);
    kill(child, SIGSTOP);
    hear_of(child);
    kill(child, SIGCONT);
    hear_of(child);
    kill(child, SIGSTOP);
    hear_of(child);
    /* It waits for the continuation. */
    kill(child, SIGTERM);
    SHOW(waitpid(child, 0, WNOHANG));
    kill(child, SIGKILL);
    hear_of(child);
    SHOW(kill(child, 0));

    int group = 0, status;
    for (int i = 0; i < 2; i++) {
        if (!(child = fork()))
            sleep_on(0);
        setpgid(child, group = group ? group : child);
    }
    SHOW(kill(-group, SIGHUP));
    while (wait(&status) > 0)
        SHOW(WTERMSIG(status));
    SHOW(kill(-group, 0));

    /* Nobody would continue a process in an orphaned group. */
    if (!(child = fork()))
        setsid(), raise(SIGTSTP), _exit(3);
    waitpid(child, &status, WUNTRACED);
    SHOW(status);

    signal(SIGCHLD, SIG_IGN);
    if (!fork())
        _exit(0);
    SHOW(wait(0));
    signal(SIGCHLD, SIG_DFL);
}

/* Restarted calls lose nothing and repeat nothing, whenever in their waits the signals come. */
static void storm(void)
{
    static unsigned char bytes[10007];
    unsigned long long sum = 0, position = 0;
    int ends[2], status;
    long length;
    pipe(ends);
    on(SIGUSR1, record, SA_RESTART);
    on(SIGALRM, record, SA_RESTART);
    int child = fork();
    tick(1);
    if (!child) {
        for (; position < 1000000; position += length) {
            for (int i = 0; i < sizeof bytes; i++)
                bytes[i] = (position + i) % 251;
            if ((length = write(ends[1], bytes, position + sizeof bytes < 1000000 ? sizeof bytes : 1000000 - position)) < 0)
                _exit(errno);
            kill(getppid(), SIGUSR1);
        }
        _exit(0);
    }
    close(ends[1]);
    while ((length = read(ends[0], bytes, 3001)) > 0) {
        for (int i = 0; i < length; i++)
            sum = sum * 3 + bytes[i];
        kill(child, SIGUSR1);
    }
    SHOW(waitpid(child, &status, 0) == child);
    tick(0);
    printf("%ld %llx %d\n", length, sum, status);
}

static void show_state(const char *when)
{
    struct sigaction caught, ignored;
    struct itimerval timer;
    stack_t stack;
    sigaction(SIGUSR1, 0, &caught);
    sigaction(SIGHUP, 0, &ignored);
    getitimer(ITIMER_REAL, &timer);
    sigaltstack(0, &stack);
    printf("%s: handler %d, ignored %d, blocked %d, pending %d, timer %d, stack %d\n", when,
           caught.sa_handler != SIG_DFL, ignored.sa_handler == SIG_IGN, is_blocked(SIGUSR2), is_pending(SIGUSR2),
           timer.it_value.tv_sec > 0, stack.ss_flags);
}

/* A fault ends a process that blocks its signal, or has no stack for the handler. */
static void hopeless_faults(void)
{
    for (int blocked = 0, status; blocked < 2; blocked++) {
        if (!fork()) {
            on(SIGSEGV, record, SA_ONSTACK);
            if (blocked)
                block(SIGSEGV);
            else
                sigaltstack(&(stack_t){mmap(0, 65536, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 0, 65536}, 0);
            _exit(*(volatile char *)bad);
        }
        wait(&status);
        SHOW(WTERMSIG(status));
    }
}

int main(int argc, char **argv)
{
    static char alternate[65536];
    setvbuf(stdout, 0, _IOLBF, 0);
    if (argc > 1)
        return show_state("exec"), 0;
    children();
    hopeless_faults();
    storm();
    threads();

    signal(SIGHUP, SIG_IGN);
    block(SIGUSR2);
    raise(SIGUSR2);
    alarm(100);
    sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, 0);
    if (!fork())
        show_state("fork"), _exit(0);
    wait(0);
    execl(argv[0], argv[0], "again", NULL);
}
