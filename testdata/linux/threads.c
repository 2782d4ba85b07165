/* POSIX threads through libc. With a library as its argument, it also opens that from several threads. */
#include "show.h"
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { THREADS = 4, ROUNDS = 40000, ITEMS = 300 };

static pthread_t start(void *(*run)(void *), long argument)
{
    pthread_t thread;
    if (pthread_create(&thread, 0, run, (void *)argument))
        abort();
    return thread;
}

static long join(pthread_t thread)
{
    void *result;
    pthread_join(thread, &result);
    return (long)result;
}

static long together(void *(*run)(void *))
{
    pthread_t threads[THREADS];
    long sum = 0;
    for (int i = 0; i < THREADS; i++)
        threads[i] = start(run, i);
    for (int i = 0; i < THREADS; i++)
        sum += join(threads[i]);
    return sum;
}

static struct timespec *soon(struct timespec *time)
{
    clock_gettime(CLOCK_REALTIME, time);
    if ((time->tv_nsec += 2000000) >= 1000000000)
        time->tv_nsec -= 1000000000, time->tv_sec++;
    return time;
}

static pthread_mutex_t mutex;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t posted;
static volatile long counter;
static long atomic_counter;

static void make_mutex(int protocol, int robustness)
{
    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setprotocol(&kind, protocol);
    pthread_mutexattr_setrobust(&kind, robustness);
    pthread_mutex_init(&mutex, &kind);
}

static void *count(void *unused)
{
    for (int i = 0; i < ROUNDS; i++) {
        long seen = __atomic_load_n(&atomic_counter, __ATOMIC_RELAXED);
        while (!__atomic_compare_exchange_n(&atomic_counter, &seen, seen + 1, 1, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {}
    }
    for (int i = 0; i < ITEMS; i++) {
        pthread_mutex_lock(&mutex);
        long seen = counter;
        if (i % 16 == 0)
            sched_yield();
        counter = seen + 1;
        pthread_mutex_unlock(&mutex);
    }
    return 0;
}

static void *take_turns(void *place)
{
    long sum = 0;
    for (int i = 0; i < ITEMS; i++) {
        pthread_mutex_lock(&mutex);
        while (counter % THREADS != (long)place)
            pthread_cond_wait(&changed, &mutex);
        sum += counter++ * (long)place;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&mutex);
    }
    return (void *)sum;
}

static volatile int may_stop;

static void *spin(void *unused)
{
    sem_post(&posted);
    while (!may_stop) {}
    return (void *)1;
}

static void *die_holding(void *delay)
{
    pthread_mutex_lock(&mutex);
    sem_post(&posted);
    usleep((long)delay);
    return 0;
}

static void *lock_in_time(void *unused)
{
    struct timespec time;
    return (void *)(long)(pthread_mutex_timedlock(&mutex, soon(&time)) == ETIMEDOUT);
}

static __thread long own = 100;
static pthread_key_t key;
static void destroy(void *value) { __atomic_add_fetch(&atomic_counter, (long)value, __ATOMIC_SEQ_CST); }

static void *use_own(void *number)
{
    volatile double seed = (long)number;
    double kept = seed * 1.5;
    own += (long)number;
    errno = (long)number;
    pthread_setspecific(key, (char *)number + 1);
    pthread_barrier_wait(&barrier);
    return (void *)(long)(own == 100 + (long)number && errno == (long)number && kept == seed * 1.5);
}

static int ends[2];
static void clean_up(void *step) { counter = counter * 10 + (long)step; }
static void unlock(void *unused) { pthread_mutex_unlock(&mutex); }

static void *be_cancelled(void *how)
{
    char byte;
    pthread_cleanup_push(clean_up, how);
    pthread_mutex_lock(&mutex);
    pthread_cleanup_push(unlock, 0);
    if ((long)how == 4)
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, 0);
    sem_post(&posted);
    for (;;) {
        if ((long)how == 1)
            read(ends[0], &byte, 1);
        if ((long)how == 2)
            pthread_cond_wait(&changed, &mutex);
        if ((long)how == 3)
            sleep(100);
    }
    pthread_cleanup_pop(0);
    pthread_cleanup_pop(0);
}

static void *echo(void *unused)
{
    char byte;
    long sum = 0;
    while (read(ends[0], &byte, 1) == 1)
        sum += byte;
    return (void *)sum;
}

static long nanoseconds(clockid_t clock)
{
    struct timespec time;
    return clock_gettime(clock, &time) ? -1 : time.tv_sec * 1000000000 + time.tv_nsec;
}

#ifndef STATIC
static const char *library;

/* Every thread is there before the library is, and gets a variable of its own with the first value. */
static void *open_library(void *number)
{
    long right = 0;
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < 5; i++) {
        void *handle = dlopen(library, RTLD_LAZY);
        long (*add)(long) = dlsym(handle, "add");
        right += add((long)number + 1) == 1001 + (long)number;
        sched_yield();
        right += add(-1 - (long)number) == 1000;
        dlclose(handle);
    }
    return (void *)right;
}
#endif

static void *outlive(void *main_thread)
{
    printf("main left with %ld\n", join((pthread_t)main_thread));
    exit(5);
}

int main(int count_of_arguments, char **arguments)
{
    struct timespec time;
    sem_init(&posted, 0, 0);
    pthread_barrier_init(&barrier, 0, THREADS);

    for (int protocol = PTHREAD_PRIO_NONE; protocol <= PTHREAD_PRIO_INHERIT; protocol++) {
        make_mutex(protocol, PTHREAD_MUTEX_STALLED);
        SHOW((together(count), counter));
        SHOW(atomic_counter);
        SHOW(together(take_turns));
        pthread_mutex_lock(&mutex);
        SHOW(join(start(lock_in_time, 0)));
        SHOW(pthread_cond_timedwait(&changed, &mutex, soon(&time)) == ETIMEDOUT);
        pthread_mutex_unlock(&mutex);
    }

#ifndef NO_ROBUST_LISTS
    for (int protocol = PTHREAD_PRIO_NONE; protocol <= PTHREAD_PRIO_INHERIT; protocol++) {
        for (int delay = 0; delay <= 5000; delay += 5000) {
            make_mutex(protocol, PTHREAD_MUTEX_ROBUST);
            pthread_t holder = start(die_holding, delay);
            sem_wait(&posted);
            if (!delay)
                join(holder);
            if (pthread_mutex_lock(&mutex) != EOWNERDEAD || pthread_mutex_consistent(&mutex) ||
                pthread_mutex_unlock(&mutex) || pthread_mutex_trylock(&mutex) || pthread_mutex_unlock(&mutex))
                printf("robust mutex %d, %d: wrong\n", protocol, delay);
            if (delay)
                join(holder);
        }
    }
#endif

    pthread_t spinner = start(spin, 0);
    clockid_t its_clock;
    char name[16];
    sem_wait(&posted);
    SHOW(pthread_getcpuclockid(spinner, &its_clock));
    long before, its_before;
    // In the first round, a slow host spends this thread's time on code that has never run.
    for (int round = 0; round < 2; round++) {
        before = nanoseconds(CLOCK_THREAD_CPUTIME_ID), its_before = nanoseconds(its_clock);
        while (nanoseconds(its_clock) < its_before + 30000000)
            usleep(10000);
    }
    SHOW(nanoseconds(CLOCK_THREAD_CPUTIME_ID) - before < nanoseconds(its_clock) - its_before);
    its_before = nanoseconds(its_clock);
    SHOW(its_before <= nanoseconds(CLOCK_PROCESS_CPUTIME_ID));
    SHOW(pthread_setname_np(spinner, "spinner"));
    SHOW(pthread_getname_np(spinner, name, sizeof name) || strcmp(name, "spinner"));
    may_stop = 1;
    SHOW(join(spinner));

    atomic_counter = 0;
    pthread_key_create(&key, destroy);
    SHOW(together(use_own));
    SHOW(atomic_counter);
    SHOW(own);

    pipe(ends);
    make_mutex(PTHREAD_PRIO_NONE, PTHREAD_MUTEX_STALLED);
    counter = 0;
    for (int how = 1; how <= 4; how++) {
        pthread_t victim = start(be_cancelled, how);
        sem_wait(&posted);
        usleep(1000);
        pthread_cancel(victim);
        SHOW(join(victim) == (long)PTHREAD_CANCELED);
    }
    SHOW(counter);

    pthread_t reader = start(echo, 0);
    for (char byte = 0; byte < 100; byte++)
        write(ends[1], &byte, 1), sched_yield();
    /* libc makes every thread change its ids, through a signal. */
    SHOW(setuid(getuid()));
    close(ends[1]);
    SHOW(join(reader));

#ifndef STATIC
    library = arguments[1];
    SHOW(together(open_library));
    SHOW(together(open_library));
#endif

    start(outlive, (long)pthread_self());
    pthread_exit((void *)9);
}
