/* The system calls behind threads, made directly. */
#include "show.h"
#include <dirent.h>
#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static unsigned words[2], *first = words, *second = words + 1;
static struct timespec moment = {0, 1000000}, wrong = {0, -1};

static long futex(void *word, int operation, int value, long fourth, void *other, int third)
{
    return syscall(SYS_futex, word, operation, value, fourth, other, third);
}

static void *wait_with(void *bits) { return (void *)futex(first, FUTEX_WAIT_BITSET, 0, 0, 0, (long)bits); }

static void *wait_for_lock(void *unused)
{
    long result = futex(first, FUTEX_WAIT_REQUEUE_PI, 0, 0, second, 0);
    int owns = (*second & FUTEX_TID_MASK) == gettid();
    return (void *)(long)(result == 0 && owns && futex(second, FUTEX_UNLOCK_PI, 0, 0, 0, 0) == 0);
}

/* Requeueing a word's waiters to itself counts them. */
static void await_waiters(unsigned *word, int count)
{
    while (futex(word, FUTEX_REQUEUE, 0, 100, word, 0) < count)
        usleep(200);
}

static pthread_t threads[4];

static void start_waiters(void)
{
    for (long i = 0; i < 4; i++)
        pthread_create(threads + i, 0, wait_with, (void *)(1l << i));
    await_waiters(first, 4);
}

static long join(int count)
{
    long sum = 0;
    for (void *result; count--; sum += (long)result)
        pthread_join(threads[count], &result);
    return sum;
}

static int count_tasks(void)
{
    int count = 0;
    DIR *folder = opendir("/proc/self/task");
    for (struct dirent *entry; (entry = readdir(folder));)
        count += entry->d_name[0] != '.';
    closedir(folder);
    return count;
}

int main(void)
{
    SHOW(futex(first, FUTEX_WAIT, 1, 0, 0, 0));
    SHOW(futex(first, FUTEX_WAIT, 0, (long)&moment, 0, 0));
    SHOW(futex(first, FUTEX_WAIT, 0, (long)&wrong, 0, 0));
    SHOW(futex(first, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, 0, (long)&moment, 0, 1));
    SHOW(futex(first, FUTEX_WAIT_BITSET, 0, 0, 0, 0));
    SHOW(futex((char *)first + 1, FUTEX_WAKE, 1, 0, 0, 0));
    SHOW(futex(bad, FUTEX_WAIT, 0, 0, 0, 0));
    SHOW(futex(bad, FUTEX_WAKE, 1, 0, 0, 0));
    SHOW(futex(bad, FUTEX_WAKE_PRIVATE, 1, 0, 0, 0));
    SHOW(futex(first, 77, 0, 0, 0, 0));

    int tasks = count_tasks();
    start_waiters();
    SHOW(count_tasks() - tasks);
    SHOW(futex(first, FUTEX_WAKE_BITSET, 9, 0, 0, 0x30));
    SHOW(futex(first, FUTEX_WAKE_BITSET, 9, 0, 0, 0x15));
    SHOW(futex(first, FUTEX_WAKE, 0, 0, 0, 0));
    SHOW(futex(first, FUTEX_WAKE, 9, 0, 0, 0));
    SHOW(join(4));

    start_waiters();
    SHOW(futex(first, FUTEX_CMP_REQUEUE, 1, 2, second, 5));
    SHOW(futex(first, FUTEX_CMP_REQUEUE, -1, 2, second, 0));
    SHOW(futex(first, FUTEX_CMP_REQUEUE, 1, 2, second, 0));
    SHOW(futex(first, FUTEX_WAKE_OP, 9, 9, second, FUTEX_OP(FUTEX_OP_ADD, -3, FUTEX_OP_CMP_NE, 0)));
    SHOW((int)*second);
    SHOW(futex(first, FUTEX_WAKE_OP, 9, 9, second, FUTEX_OP(FUTEX_OP_XOR | 8, 4, FUTEX_OP_CMP_LT, -2)));
    SHOW((int)*second);
    SHOW(join(4));

    *second = 0;
    SHOW(futex(second, FUTEX_UNLOCK_PI, 0, 0, 0, 0));
    SHOW(futex(second, FUTEX_TRYLOCK_PI, 0, 0, 0, 0));
    SHOW(*second == gettid());
    SHOW(futex(second, FUTEX_LOCK_PI, 0, 0, 0, 0));
    for (int i = 0; i < 2; i++)
        pthread_create(threads + i, 0, wait_for_lock, 0);
    for (int moved = 0; moved < 2; usleep(200))
        moved += futex(first, FUTEX_CMP_REQUEUE_PI, 1, 9, second, 0);
    SHOW(*second == (gettid() | FUTEX_WAITERS));
    SHOW(futex(second, FUTEX_UNLOCK_PI, 0, 0, 0, 0));
    SHOW(join(2));
    SHOW(*second);

    unsigned *shared = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int status;
    fflush(stdout);
    if (fork() == 0)
        _exit(20 + futex(shared + 3, FUTEX_WAIT, 0, 0, 0, 0));
    await_waiters(shared + 3, 1);
    SHOW(futex(shared + 3, FUTEX_WAKE_PRIVATE, 1, 0, 0, 0));
    SHOW(futex(shared + 3, FUTEX_WAKE, 1, 0, 0, 0));
    SHOW((wait(&status), WEXITSTATUS(status)));

    struct sched_param parameters = {1};
    SHOW(syscall(SYS_clone, CLONE_THREAD | CLONE_VM, 0, 0, 0, 0));
    SHOW(syscall(SYS_clone, CLONE_SIGHAND, 0, 0, 0, 0));
    SHOW(sched_get_priority_max(SCHED_FIFO));
    SHOW(sched_get_priority_min(SCHED_OTHER));
    SHOW(sched_get_priority_min(44));
    SHOW(sched_setscheduler(0, SCHED_OTHER, &parameters));
    SHOW(sched_getscheduler(0x3ffffff0));
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0));
    SHOW(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0));
    SHOW(syscall(SYS_membarrier, 3, 0));
}
