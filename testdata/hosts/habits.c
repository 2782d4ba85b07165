/* What programs do with files every day and Windows does differently. It starts in a folder with `given/file`. */
#include "../linux/show.h"
#include <dirent.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static char buffer[100];
static struct stat status;

static void list(const char *path)
{
    struct dirent **entries;
    int count = scandir(path, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        for (unsigned char *at = (unsigned char *)entries[i]->d_name; *at; at++)
            printf(*at > ' ' && *at < 127 ? "%c" : "\\%o", *at);
        printf(" %d\n", entries[i]->d_type);
    }
}

static int make(const char *path, const char *text, int mode)
{
    int file = open(path, O_RDWR | O_CREAT | O_EXCL, mode);
    return file < 0 || write(file, text, strlen(text)) < 0 ? -1 : file;
}

static void show_text(int file)
{
    SHOW(pread(file, memset(buffer, 0, sizeof buffer), sizeof buffer - 1, 0));
    puts(buffer);
}

static void show_mode(const char *path)
{
    SHOW(stat(path, &status));
    printf("%s %o, own: %d\n", path, status.st_mode, status.st_uid == getuid() && status.st_gid == getgid());
}

static void permissions(void)
{
    show_mode("given");
    SHOW(access("given", R_OK | W_OK | X_OK));
    SHOW(stat("given/file", &status) + (status.st_uid == getuid()));
    close(make("private", "", 0600));
    show_mode("private");
    SHOW(access("private", X_OK));
    SHOW(chmod("private", 0751));
    show_mode("private");
    SHOW(access("private", X_OK));
    SHOW(chown("private", getuid(), getgid()));
    SHOW(mkdir("folder", 0777));
    show_mode("folder");
    int file = make("read-only", "x", 0444);
    SHOW(write(file, "y", 1));
    show_mode("read-only");
    SHOW(rename("private", "read-only"));
    show_mode("read-only");
    SHOW(fchmod(open("read-only", O_RDONLY), 0400));
    SHOW(unlink("read-only"));
}

static void names(void)
{
    static const char *odd[] = {"a:b", "C:", "back\\slash", "..\\out", "why?", "*", "<\"|>", "new\nline", "dot.",
                                "space ", "nul", "con.txt", "COM1", "\xff\xfe", "gr\xc3\xbc\xc3\x9f", NULL};
    SHOW(chdir("folder"));
    for (const char **name = odd; *name; name++) {
        TRY(open(*name, O_RDONLY));
        SHOW(close(make(*name, "odd", 0644)));
        SHOW(stat(*name, &status) + status.st_size);
    }
    list(".");
    for (const char **name = odd; *name; name++)
        SHOW(unlink(*name));
    /* Well beyond Windows' 260 characters. */
    char *deep = memset(calloc(201, 1), 'd', 200);
    for (int i = 0; i < 3; i++)
        SHOW(mkdir(deep, 0777) + chdir(deep));
    SHOW(close(make("leaf", "", 0644)) + unlink("leaf"));
    for (int i = 0; i < 3; i++)
        SHOW(chdir("..") + rmdir(deep));
    SHOW(chdir(".."));
}

static void change_of_case(void)
{
    SHOW(mkdir("case", 0777) + mkdir("case/empty", 0777) + mkdir("case/full", 0777));
    SHOW(close(make("case/readme", "text", 0644)) + close(make("case/full/file", "", 0644)));
    SHOW(rename("case/readme", "case/README"));
    SHOW(rename("case/README", "case/README"));
    SHOW(rename("case/empty", "case/Empty"));
    SHOW(rename("case/full", "case/Full"));
    list("case");
    list("case/Full");
    show_text(open("case/README", O_RDONLY));
}

static void open_files(void)
{
    int first = make("folder/file", "first", 0644);
    SHOW(unlink("folder/file"));
    list("folder");
    int second = make("folder/file", "second", 0644);
    make("folder/new", "third", 0644);
    SHOW(rename("folder/new", "folder/file"));
    list("folder");
    show_text(first);
    show_text(second);
    show_text(open("folder/file", O_RDONLY));
    SHOW(link("folder/file", "hard"));
    SHOW(unlink("folder/file"));
    SHOW(rmdir("folder"));

    SHOW(mkdir("from", 0777) + mkdir("to", 0777) + mkdir("from/inner", 0777));
    SHOW(rename("to", "from"));
    SHOW(rename("from", "to"));
    list("to");

    SHOW(fsync(first));
    SHOW(fdatasync(open("hard", O_RDONLY)));
    SHOW(fsync(open(".", O_RDONLY)));
    SHOW(futimens(open("hard", O_RDONLY), (struct timespec[]){{1e9, 0}, {1234567890, 0}}));
    SHOW(stat("hard", &status) + status.st_mtime);
    SHOW(truncate("hard", 2));
    show_text(open("hard", O_RDONLY));
    show_text(open("hard", O_RDONLY | O_TRUNC));
}

/* As a compiler's test does: writes a program, and runs it. */
static void own_program(void)
{
    static char bytes[1 << 20];
    int copy = open("copy", O_WRONLY | O_CREAT, 0755), ending;
    write(copy, bytes, read(open("/proc/self/exe", O_RDONLY), bytes, sizeof bytes));
    close(copy);
    fflush(stdout);
    if (fork() == 0)
        _exit(execl("./copy", "copy", "again", NULL));
    wait(&ending);
    SHOW(WEXITSTATUS(ending));
    SHOW(unlink("copy"));
}

int main(int argc, char **argv)
{
    if (argc > 1)
        return 7;
    permissions();
    names();
    change_of_case();
    open_files();
    own_program();
    list(".");
}
