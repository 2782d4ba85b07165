/* What processes share through a file: mappings, futexes and locks. Also copies between descriptors, and /proc. */
#include "show.h"
#include <fcntl.h>
#include <linux/futex.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, RW = PROT_READ | PROT_WRITE };
static sigjmp_buf recovery;
static char buffer[100];
static int value;

#define IN_CHILD(...) if (fork() == 0) { __VA_ARGS__; _exit(0); }

static void recover(int signal) { siglongjmp(recovery, signal); }

/* The byte, or 100 more than the signal. */
static int peek(volatile char *address)
{
    int fault = sigsetjmp(recovery, 1);
    return fault ? 100 + fault : *address;
}

static int byte_at(int file, off_t offset) { return pread(file, buffer, 1, offset) == 1 ? buffer[0] : -2; }

static void mappings(int file)
{
    ftruncate(file, PAGE + 10);
    char *first = mmap(NULL, 3 * PAGE, RW, MAP_SHARED, file, 0);
    char *second = mmap(NULL, PAGE, PROT_READ, MAP_SHARED, file, PAGE);
    first[PAGE] = 1;
    SHOW(peek(second));
    SHOW(byte_at(file, PAGE));
    SHOW(pwrite(file, "\2", 1, PAGE + 1), peek(first + PAGE + 1));
    char *private = mmap(NULL, 3 * PAGE, RW, MAP_PRIVATE, file, 0);
    SHOW(private[PAGE]++);
    SHOW(peek(second));
    SHOW(peek(first + 2 * PAGE));
    SHOW(peek(private + 2 * PAGE));
    IN_CHILD(first[5] = 3, *(char *)mmap(NULL, 1, RW, MAP_SHARED, file, 0) = 4)
    wait(NULL);
    SHOW(peek(first) * 10 + peek(first + 5));
    SHOW(mprotect(second, PAGE, RW));
    SHOW(second[2] = 5, munmap(second, PAGE), peek(first + PAGE + 2));
    SHOW(ftruncate(file, 3 * PAGE), peek(first + 2 * PAGE));
    SHOW(ftruncate(file, 3), peek(first + PAGE));
    SHOW(peek(first + 5));
    ftruncate(file, 9 * PAGE);
    first = mremap(first, 3 * PAGE, 9 * PAGE, MREMAP_MAYMOVE);
    first[8 * PAGE] = 6, first[7 * PAGE] = 7;
    SHOW(peek(first) * 10 + peek(first + PAGE));
    SHOW(fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 7 * PAGE, 1));
    SHOW(msync(first, PAGE, MS_SYNC));
    munmap(first, 9 * PAGE), munmap(private, 3 * PAGE);
    SHOW(byte_at(file, 0) * 100 + byte_at(file, 7 * PAGE) * 10 + byte_at(file, 8 * PAGE));
}

static void memory(void)
{
    unsigned char resident[2];
    size_t size = 8 * LARGE_UNIT;
    char *reserved = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    char *last = reserved + size - PAGE;
    SHOW(mprotect(last, PAGE, RW));
    SHOW(*last = 9, peek(last));
    SHOW(peek(reserved));
    SHOW(mincore(last, PAGE, resident), resident[0] & 1);
    SHOW(madvise(last, PAGE, MADV_DONTNEED), peek(last));

    int file = memfd_create("sealed", MFD_ALLOW_SEALING);
    ftruncate(file, PAGE);
    char *bytes = mmap(NULL, PAGE, RW, MAP_SHARED, file, 0);
    *bytes = 8;
    SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE));
    munmap(bytes, PAGE);
    SHOW(fcntl(file, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK));
    SHOW(fcntl(file, F_GET_SEALS));
    SHOW(write(file, "x", 1));
    SHOW(ftruncate(file, 0));
    TRY(mmap(NULL, PAGE, RW, MAP_SHARED, file, 0));
    dup2(file, 50);
    printf("%.*s\n", (int)readlink("/proc/self/fd/50", buffer, sizeof buffer), buffer);
    SHOW(byte_at(open("/dev/fd/50", O_RDONLY), 0));
}

static int lock(int file, int command, int type, off_t start, off_t length)
{
    struct flock range = {type, SEEK_SET, start, length};
    int result = fcntl(file, command, &range);
    if (command == F_GETLK || command == F_OFD_GETLK)
        printf("type %d at %ld+%ld, %d\n", range.l_type, range.l_start, range.l_len, range.l_pid == getppid());
    return result;
}

static void locks(void)
{
    int file = open("locked", O_RDWR | O_CREAT, 0666), other = open("locked", O_RDWR), ends[2];
    pipe(ends);
    SHOW(lock(file, F_SETLK, F_WRLCK, 0, 10) | lock(file, F_SETLK, F_WRLCK, 10, 10));
    SHOW(lock(other, F_SETLK, F_RDLCK, 4, 2));
    SHOW(lock(file, F_SETLK, F_RDLCK, 1, -2));
    SHOW(lock(file, F_OFD_SETLK, F_RDLCK, 0, 1));
    IN_CHILD(
        lock(file, F_GETLK, F_RDLCK, 4, 0);
        SHOW(lock(file, F_SETLK, F_RDLCK, 4, 2));
        SHOW(lock(file, F_SETLK, F_WRLCK, 4, 2));
        lock(file, F_SETLK, F_WRLCK, 30, 1);
        write(ends[1], "", 1);
        /* Whichever of the two comes second is refused, and lets go. */
        _exit(lock(file, F_SETLKW, F_WRLCK, 0, 1) < 0 && errno == EDEADLK))
    read(ends[0], buffer, 1);
    int refused = lock(file, F_SETLKW, F_WRLCK, 30, 1) < 0 && errno == EDEADLK;
    close(dup(other));
    wait(&value);
    SHOW(refused + WEXITSTATUS(value));
    SHOW(lock(file, F_OFD_SETLK, F_WRLCK, 0, 0));
    lock(other, F_OFD_GETLK, F_RDLCK, 99, 1);
    SHOW(flock(file, LOCK_EX));
    SHOW(flock(other, LOCK_SH | LOCK_NB));
    IN_CHILD(close(file); SHOW(flock(other, LOCK_SH)); SHOW(lock(other, F_OFD_SETLKW, F_RDLCK, 0, 1)))
    usleep(2000);
    puts("letting go");
    close(file);
    wait(NULL);
}

static void copies(void)
{
    int from = open("from", O_RDWR | O_CREAT, 0666), to = open("to", O_RDWR | O_CREAT, 0666), a[2], b[2];
    off64_t offset = 2;
    pipe(a), pipe(b);
    pwrite(from, "0123456789", 10, 0);
    SHOW(copy_file_range(from, &offset, to, NULL, 99, 0));
    SHOW(offset + lseek(from, 0, SEEK_CUR));
    SHOW(copy_file_range(from, NULL, from, NULL, 5, 0));
    SHOW(copy_file_range(from, NULL, a[1], NULL, 5, 0));
    SHOW(splice(from, NULL, to, NULL, 5, 0));
    SHOW(splice(a[0], NULL, to, NULL, 5, SPLICE_F_NONBLOCK));
    SHOW(splice(from, NULL, a[1], NULL, 4, 0));
    SHOW(tee(a[0], b[1], 3, 0));
    SHOW(splice(a[0], NULL, to, NULL, 99, 0), splice(b[0], NULL, to, NULL, 99, 0));
    printf("%.*s\n", (int)pread(to, buffer, sizeof buffer, 0), buffer);

    dup2(a[1], 60);
    int again = open("/proc/self/fd/60", O_WRONLY);
    close(60), close(a[1]);
    SHOW(write(again, "x", 1), close(again), read(a[0], buffer, 9));
    SHOW(read(a[0], buffer, 9));
    SHOW(fscanf(fopen("/proc/self/stat", "r"), "%d", &value) == 1 && value == getpid());
    SHOW(fscanf(fopen("/proc/meminfo", "r"), "MemTotal: %d kB", &value));
    SHOW(fscanf(fopen("/proc/cpuinfo", "r"), "processor : %d", &value));
    SHOW(fscanf(fopen("/proc/mounts", "r"), "%*s /%*[^\n]%c", buffer));
}

/* As with a named semaphore, each process maps the word for itself. */
static void futexes(int file)
{
    ftruncate(file, 2 * PAGE);
    IN_CHILD(syscall(SYS_futex, mmap(NULL, PAGE, RW, MAP_SHARED, file, PAGE), FUTEX_WAIT, 0, &(struct timespec){5}));
    char *pages = mmap(NULL, 2 * PAGE, RW, MAP_SHARED, file, 0);
    long woken = 0;
    for (int tries = 0; tries < 500 && woken == 0; tries++, usleep(10000))
        woken = syscall(SYS_futex, pages + PAGE, FUTEX_WAKE, 1);
    SHOW(woken);
    wait(NULL);
}

int main(int argc, char **argv)
{
    if (argc > 1 && chdir(argv[1]) != 0)
        return 1;
    setbuf(stdout, NULL);
    signal(SIGBUS, recover), signal(SIGSEGV, recover);
    mappings(open("mapped", O_RDWR | O_CREAT, 0666));
    mappings(memfd_create("mapped", 0));
    futexes(memfd_create("futex", 0));
    memory();
    locks();
    copies();
}
