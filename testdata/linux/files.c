/* File system calls and their errors, in an empty directory: the working one, or one made at its argument. */
#include "show.h"
#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/select.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

static char buffer[100000];
static struct stat status;

static void list(const char *path)
{
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++)
        printf("%s/%s type %d\n", path, entries[i]->d_name, entries[i]->d_type);
}

static void contents(void)
{
    int file = open("file", O_RDWR | O_CREAT | O_EXCL, 0666);
    SHOW(write(file, "hello world", 11));
    SHOW(read(file, buffer, 5));
    SHOW(lseek(file, -5, SEEK_CUR));
    SHOW(read(file, bad, 5));
    SHOW(write(file, bad, 5));
    SHOW(readv(file, (struct iovec[]){{buffer, 2}, {buffer + 10, 0}, {buffer + 2, 50}}, 3));
    puts(buffer);
    SHOW(pwrite(file, "end", 3, 9000));
    SHOW(pread(file, buffer, sizeof buffer, 0));
    SHOW(buffer[5000]);
    SHOW(pread(file, buffer, 1, -1));
    SHOW(lseek(file, -1, SEEK_SET));
    SHOW(lseek(file, 0, 9));
    SHOW(lseek(file, 0, SEEK_END));

    char *view = mmap(NULL, 9003, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
    char *tail = mmap(NULL, 4096, PROT_READ, MAP_SHARED, file, 8192);
    view[0] = 'J';
    SHOW(pread(file, buffer, 1, 0) == 1 && buffer[0] == 'h');
    printf("%s %s %s\n", view, view + 9000, tail + 808);

    SHOW(ftruncate(file, 3));
    SHOW(ftruncate(file, 8));
    SHOW(pread(file, buffer, 20, 0) + buffer[4]);
    SHOW(ftruncate(file, -1));
    int appending = open("file", O_WRONLY | O_APPEND);
    SHOW(writev(appending, (struct iovec[]){{"ab", 2}, {"cde", 3}}, 2));
    SHOW(lseek(appending, 0, SEEK_CUR));
    SHOW(read(appending, buffer, 1));
    TRY(mmap(NULL, 10, PROT_READ, MAP_PRIVATE, appending, 0));
    SHOW(fcntl(appending, F_GETFL) & (O_ACCMODE | O_APPEND));
    SHOW(fcntl(appending, F_SETFL, 0));
    SHOW(pwrite(appending, "X", 1, 0));
    SHOW(fstat(file, &status) + status.st_size);
    SHOW(flock(file, LOCK_EX));
    SHOW(flock(appending, LOCK_SH | LOCK_NB));
    SHOW(fcntl(appending, F_SETLK, &(struct flock){.l_type = F_RDLCK}));
    SHOW(sendfile(open("copy", O_WRONLY | O_CREAT, 0600), file, &(off_t){2}, 100));

    int reading = open("copy", O_RDONLY);
    view = mmap(NULL, 11, PROT_READ, MAP_PRIVATE, reading, 0);
    close(reading);
    SHOW(unlink("copy"));
    puts(view + 6);
    SHOW(isatty(file));
    FILE *temporary = tmpfile();
    fputs("gone at the end", temporary);
    rewind(temporary);
    puts(fgets(buffer, 100, temporary));
}

static void names(void)
{
    TRY(open("file", O_CREAT | O_EXCL, 0600));
    TRY(open("missing/x", O_CREAT, 0600));
    TRY(open("file/x", O_RDONLY));
    TRY(open("file/", O_RDONLY));
    TRY(open("file", O_DIRECTORY));
    TRY(open("", O_RDONLY));
    TRY(open(bad, O_RDONLY));
    TRY(open(".", O_WRONLY));
    SHOW(mkdir(memset(calloc(300, 1), 'n', 256), 0777));
    SHOW(mkdir("dir/", 0777));
    SHOW(mkdir("dir", 0777));
    SHOW(mkdir("dir/\xff\xfe", 0700));
    SHOW(symlink("../file", "dir/link"));
    SHOW(symlink("loop", "loop"));
    SHOW(symlink("made", "dangling"));
    TRY(open("loop", O_RDONLY));
    TRY(open("dir/link", O_NOFOLLOW));
    TRY(open("dangling", O_CREAT | O_WRONLY, 0600));
    SHOW(readlink("dir/link", buffer, 4));
    SHOW(readlink("file", buffer, 4));
    SHOW(link("file", "dir/hard"));
    SHOW(link("dir", "again"));
    SHOW(stat("dir/link", &status) + status.st_nlink);
    printf("mode %o\n", status.st_mode);
    SHOW(lstat("dir/link", &status) + status.st_size);
    SHOW(chmod("dir/link", 0640));
    SHOW(access("file", X_OK));
    SHOW(utimensat(AT_FDCWD, "file", (struct timespec[]){{5, 0}, {1234567890, 500000000}}, 0));
#ifdef __GLIBC__
    SHOW(statx(AT_FDCWD, "file", 0, STATX_BASIC_STATS, bad));
    struct statx extended;
    SHOW(statx(AT_FDCWD, "dir/hard", 0, STATX_BASIC_STATS, &extended));
    printf("%o %lld.%u %lld\n", extended.stx_mode, extended.stx_mtime.tv_sec, extended.stx_mtime.tv_nsec,
           extended.stx_size);
    SHOW(renameat2(AT_FDCWD, "file", AT_FDCWD, "made", RENAME_NOREPLACE));
#endif
    SHOW(rmdir("dir"));
    SHOW(rmdir("dir/."));
    SHOW(rmdir("file"));
    SHOW(unlink("dir"));
    SHOW(rename("dir", "dir/inside"));
    SHOW(rename("dir", "file"));
    SHOW(rename("file", "dir"));
    SHOW(rename("file", "dir/hard"));

    int top = open(".", O_RDONLY), directory = open("dir", O_RDONLY);
    SHOW(read(directory, buffer, 1));
    SHOW(chdir("dir"));
    SHOW(renameat(top, "dir", top, "moved"));
    puts(strrchr(getcwd(buffer, sizeof buffer), '/'));
    SHOW(getcwd(buffer, 2) ? 0 : -1);
    SHOW(unlinkat(directory, "hard", 0));
    list(".");
    SHOW(fchdir(top));
    list(".");
}

static void descriptors(void)
{
    int ends[2], count;
    SHOW(pipe(bad));
    SHOW(pipe2(ends, O_NONBLOCK | O_CLOEXEC));
    SHOW(fcntl(ends[0], F_GETFD));
    SHOW(read(ends[0], buffer, 1));
    SHOW(lseek(ends[0], 0, SEEK_SET));
    struct pollfd polled[] = {{ends[0], POLLIN}, {ends[1], POLLOUT}, {-1, POLLIN}, {900, POLLIN}};
    SHOW(poll(polled, 1, 5));
    SHOW(poll(polled, 4, -1));
    SHOW(write(ends[1], buffer, sizeof buffer));
    SHOW(write(ends[1], buffer, 1));
    SHOW(ioctl(ends[0], FIONREAD, &count) + count);
    fd_set reads, writes;
    FD_ZERO(&reads);
    FD_ZERO(&writes);
    FD_SET(ends[0], &reads);
    FD_SET(ends[1], &writes);
    SHOW(select(ends[1] + 1, &reads, &writes, NULL, NULL));
    SHOW(FD_ISSET(ends[1], &writes));
    SHOW(dup2(ends[1], 50));
    SHOW(fcntl(50, F_GETFD));
    SHOW(fcntl(50, F_DUPFD, 50));
    SHOW(dup3(50, 50, 0));
    SHOW(close(50) + close(51) + close(ends[1]));
    SHOW(close(50));
    SHOW(read(ends[0], buffer, sizeof buffer));
    SHOW(read(ends[0], buffer, 1));
    SHOW(poll(polled, 1, 0) + polled[0].revents);
    SHOW(read(open("/dev/null", O_RDONLY), buffer, 9));
    SHOW(read(open("/dev/zero", O_RDONLY), buffer, 9) + buffer[0]);
    SHOW(read(open("/dev/urandom", O_RDONLY), buffer, 9));
    SHOW(write(open("/dev/full", O_WRONLY), buffer, 9));
    SHOW(readlink("/proc/self/exe", memset(buffer, 0, 5000), 4096) > 0);
    puts(strrchr(buffer, '/'));
}

int main(int argc, char **argv)
{
    umask(027);
    if (argc > 1 && (mkdir(argv[1], 0700) || chdir(argv[1])))
        return 1;
    contents();
    names();
    descriptors();
}
