/* Carries out the commands in its arguments, and prints a line for each: a result, "ok" or an error's name. */
#include "show.h"
#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define WHEN(name) else if (strcmp(command, name) == 0)

static char buffer[200000];

static void report(long result) { puts(result < 0 ? strerrorname_np(errno) : "ok"); }

static void print_file(int file)
{
    ssize_t count = file < 0 ? -1 : read(file, buffer, sizeof buffer);
    if (count < 0)
        report(-1);
    else
        printf("%.*s\n", (int)count, buffer);
}

static void list(const char *path)
{
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, alphasort);
    if (count < 0)
        report(-1);
    for (int i = 0; i < count; i++)
        printf("%s%c", entries[i]->d_name, i + 1 < count ? ' ' : '\n');
}

static int write_file(const char *path, const char *text)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    return file < 0 ? -1 : write(file, text, strlen(text));
}

/* It leaves the mapping in place. */
static int write_mapped(const char *path, const char *text)
{
    int file = open(path, O_RDWR);
    char *bytes = file < 0 ? MAP_FAILED : mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return bytes == MAP_FAILED ? -1 : (memcpy(bytes, text, strlen(text)), close(file));
}

/* Succeeds if there is any way to make a shared mapping writable. */
static int write_held_mapping(int file)
{
    *(char *)mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0) = '!';
    char *bytes = mmap(NULL, 1, PROT_READ, MAP_SHARED, file, 0);
    if (mmap(NULL, 1, PROT_WRITE, MAP_SHARED, file, 0) != MAP_FAILED || madvise(bytes, 1, MADV_REMOVE) == 0)
        return 0;
    return mprotect(bytes, 1, PROT_WRITE);
}

static void copy_input(void)
{
    for (ssize_t count; (count = read(0, buffer, sizeof buffer)) > 0;)
        fwrite(buffer, 1, count, stdout);
}

static void print_chance(void)
{
    struct timespec time;
    unsigned long bits;
    clock_gettime(CLOCK_REALTIME, &time);
    if (getrandom(&bits, sizeof bits, 0) > 0)
        printf("%ld.%09ld %lx %d\n", time.tv_sec, time.tv_nsec, bits, getpid());
}

int main(int argc, char **argv)
{
    int held = -1;
    for (char **next = argv + 1; next < argv + argc;) {
        const char *command = *next++;
        if (strcmp(command, "read") == 0) print_file(open(*next++, O_RDONLY));
        WHEN("write") report(write_file(next[0], next[1])), next += 2;
        WHEN("list") list(*next++);
        WHEN("mkdir") report(mkdir(*next++, 0777));
        WHEN("remove") report(remove(*next++));
        WHEN("chdir") report(chdir(*next++));
        WHEN("chmod") report(chmod(next[0], strtol(next[1], NULL, 8))), next += 2;
        WHEN("access-write") report(access(*next++, W_OK));
        WHEN("touch") report(utimensat(AT_FDCWD, *next++, NULL, 0));
        WHEN("truncate") report(truncate(*next++, 0));
        WHEN("rename") report(rename(next[0], next[1])), next += 2;
        WHEN("symlink") report(symlink(next[0], next[1])), next += 2;
        WHEN("link") report(link(next[0], next[1])), next += 2;
        WHEN("hold") report(held = open(*next++, O_RDONLY));
        WHEN("read-at") print_file(openat(held, *next++, O_RDONLY));
        WHEN("chmod-held") report(fchmod(held, 0));
        WHEN("seek-input") report(lseek(0, atoi(*next++), SEEK_SET));
        WHEN("take") printf("%.*s\n", (int)read(0, buffer, atoi(*next++)), buffer);
        WHEN("cat") copy_input();
        WHEN("echo") puts(*next++);
        WHEN("getenv") puts(getenv(*next++) ?: "unset");
        WHEN("sleep") report(sleep(atoi(*next++)));
        WHEN("chance") print_chance();
        WHEN("terminal") printf("%d %d\n", isatty(0), isatty(1));
        WHEN("map") report(write_mapped(next[0], next[1])), next += 2;
        WHEN("map-held") report(write_held_mapping(held));
        WHEN("mkfifo") report(mkfifo(*next++, 0666));
        WHEN("mknod") report(mknod(*next++, S_IFCHR | 0666, 0x103));
        WHEN("patch-output") fflush(stdout), pwrite(1, next[1], strlen(next[1]), atoi(next[0])), next += 2;
        WHEN("tell") fflush(stdout), printf("%ld\n", (long)lseek(1, 0, SEEK_CUR));
        WHEN("poll") report(poll(&(struct pollfd){0, POLLIN}, 1, -1));
        WHEN("socket") report(socket(AF_INET, SOCK_STREAM, 0));
        WHEN("kill") raise(SIGKILL);
        WHEN("spin") for (;;);
        WHEN("abort") abort();
        else return 2;
    }
}
