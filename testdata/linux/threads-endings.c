/* What only elfhost does with threads. The argument chooses. */
#include "show.h"
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t left, right;
static pthread_barrier_t both;
static int ends[2];
static volatile unsigned long mixed;

void take_both(pthread_mutex_t *first, pthread_mutex_t *second)
{
    pthread_mutex_lock(first);
    pthread_barrier_wait(&both);
    pthread_mutex_lock(second);
}

void *left_first(void *unused) { return take_both(&left, &right), unused; }
void *right_first(void *unused) { return take_both(&right, &left), unused; }
void *read_pipe(void *unused) { return (void *)read(ends[0], &unused, 1); }
void *crash(void *unused) { return *(void **)bad; }

void *spin(void *unused)
{
    for (;;) {}
}

static void tick(int signal) { mixed = mixed * 7 + 1; }

/* Races on purpose, and writes more than a pipe holds. */
static void *race(void *number)
{
    static char filler[30000];
    for (int round = 0; round < 4; round++) {
        for (int i = 0; i < 100000; i++)
            mixed = mixed * 31 + (long)number;
        write(1, memset(filler, ' ', sizeof filler), sizeof filler);
        dprintf(1, "%d %d %lx\n", getpid(), gettid(), mixed);
        usleep(100 * (long)number);
    }
    return 0;
}

int main(int count, char **arguments)
{
    pthread_t threads[3];
    if (!strcmp(arguments[1], "deadlock")) {
        pipe(ends);
        pthread_barrier_init(&both, 0, 2);
        pthread_create(threads, 0, left_first, 0);
        pthread_create(threads + 1, 0, right_first, 0);
        pthread_create(threads + 2, 0, read_pipe, 0);
        pthread_setname_np(threads[2], "re\033der");
    } else if (!strcmp(arguments[1], "race")) {
        pid_t child = fork();
        signal(SIGALRM, tick);
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 700}, {0, 700}}, 0);
        for (long i = 0; i < 3; i++)
            pthread_create(threads + i, 0, race, (void *)(i + 1));
        for (int i = 0; i < 3; i++)
            pthread_join(threads[i], 0);
        setitimer(ITIMER_REAL, &(struct itimerval){}, 0);
        sleep(3600);
        if (child)
            wait(0);
        return printf("%ld\n", time(0)) < 0;
    } else if (!strcmp(arguments[1], "input")) {
        /* Descriptor 0 has nothing yet, and the only other thread waits for a futex. */
        pthread_create(threads, 0, read_pipe, 0);
        void *bytes;
        pthread_join(threads[0], &bytes);
        return (long)bytes;
    } else if (!strcmp(arguments[1], "stopped")) {
        pid_t child = fork();
        if (child == 0)
            return sleep(10), printf("%ld\n", time(0) % 100) < 0;
        sleep(4), kill(child, SIGSTOP), sleep(1), kill(child, SIGCONT), wait(0);
        return 0;
    } else if (!strcmp(arguments[1], "spin")) {
        if (fork() == 0)
            spin(0);
        wait(0);
    } else {
        pthread_create(threads, 0, crash, 0);
    }
    pthread_join(threads[0], 0);
}
