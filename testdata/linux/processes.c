/* fork, exec and wait. The output is the same on every architecture. It writes to the working directory. */
#include "show.h"
#include <dlfcn.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/times.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHILD(...) ({ pid_t id_ = fork(); if (id_ == 0) { __VA_ARGS__; _exit(0); } id_; })
#define LIST(...) ((char *[]){ __VA_ARGS__, NULL })

static char *self;
static int status;

static int status_of(pid_t id) { return waitpid(id, &status, 0) == id ? status & ~0x80 : -1; }
static void await(int descriptor) { char byte; read(descriptor, &byte, 1); }
static void *sleep_for_good(void *unused) { for (;;) pause(); }
static void handle(int signal) {}

static void create(const char *name, const char *text, int mode)
{
    int file = open(name, O_WRONLY | O_CREAT | O_TRUNC, mode);
    write(file, text, strlen(text));
    close(file);
}

/* What an executed copy of this program does. */
static int describe(int count, char **arguments)
{
    char name[16];
    struct sigaction caught, ignored;
    sigset_t blocked;
    for (int i = 1; i < count; i++) printf("[%s]", arguments[i]);
    for (char **pair = environ; *pair; pair++) printf("{%s}", *pair);
    prctl(PR_GET_NAME, name);
    sigaction(SIGUSR1, NULL, &caught);
    sigaction(SIGUSR2, NULL, &ignored);
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    printf(" file %s, name %s, open %d %d, signals %d %d %d, umask %o\n", strrchr((char *)getauxval(AT_EXECFN), '/'),
           *name == '2' ? "-" : name, fcntl(20, F_GETFD), fcntl(21, F_GETFD), caught.sa_handler == SIG_DFL,
           ignored.sa_handler == SIG_IGN, sigismember(&blocked, SIGHUP), umask(0));
    return 7;
}

static void memory(void)
{
    static int data = 1;
    int *heap = malloc(4), ends[2];
    int *shared = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int *far = mmap((void *)(1L << 36), 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    volatile double fraction = 0.25;
    pid_t parent = getpid();
    *heap = 2, *far = 3, *shared = 4;
    pipe(ends);
    pid_t child = CHILD(await(ends[0]); SHOW(data + *heap + *far); SHOW(*shared); SHOW(fraction * 8);
                        SHOW(getppid() == parent); SHOW(gettid() == getpid()); TRY(sbrk(1 << 20));
                        data = *heap = *far = *shared = shared[1024] = 50; _exit(259));
    data = 10, *heap = 20, *far = 30, *shared = 40;
    SHOW(waitpid(child, &status, WNOHANG));
    write(ends[1], "", 1);
    SHOW(status_of(child));
    SHOW(data + *heap + *far);
    SHOW(*shared + shared[1024]);

    int file = open("offset", O_RDWR | O_CREAT, 0600);
    status_of(CHILD(write(file, "four", 4); close(file); chdir("/"); umask(0777)));
    SHOW(lseek(file, 0, SEEK_CUR));
    SHOW(access("offset", F_OK));

    volatile int written = 0;
    if ((child = vfork()) == 0) written = getpid(), close(file), _exit(5);
    SHOW(written == child);
    SHOW(close(file));
    SHOW(status_of(child));
}

static int cloned(void *argument) { return *(int *)argument = 9; }

static void waiting(void)
{
    siginfo_t info;
    sigset_t set;
    struct rusage usage;
    struct tms ticks;
    SHOW(wait(NULL));
    SHOW(waitpid(-1, NULL, 0x100));
    SHOW(waitid(P_ALL, 0, &info, 0));
    SHOW(waitid(9, 0, &info, WEXITED));
    SHOW(waitid(P_PID, 0, &info, WEXITED));

    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);
    pid_t child = CHILD(while (clock() < CLOCKS_PER_SEC / 30) for (volatile int i = 0; i < 100000; i++); _exit(3));
    SHOW(sigwaitinfo(&set, &info));
    printf("%d %d %d\n", info.si_pid == child, info.si_code, info.si_status);
    sigprocmask(SIG_UNBLOCK, &set, NULL);
    SHOW(waitid(P_PID, child, &info, WEXITED | WNOWAIT));
    printf("%d %d %d %d\n", info.si_signo, info.si_pid == child, info.si_code, info.si_status);
    SHOW(kill(child, 0));
    SHOW(wait4(0, &status, 0, &usage) == child);
    SHOW(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec >= 25000 || usage.ru_utime.tv_sec);
    SHOW(usage.ru_maxrss > 0);
    SHOW(kill(child, 0));
    getrusage(RUSAGE_CHILDREN, &usage);
    SHOW(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec >= 25000 || usage.ru_utime.tv_sec);
    times(&ticks);
    SHOW(ticks.tms_cutime + ticks.tms_cstime > 0);

    child = CHILD(sleep_for_good(NULL));
    SHOW(waitid(P_ALL, 0, &info, WEXITED | WNOHANG));
    SHOW(info.si_pid);
    kill(child, SIGSTOP);
    SHOW(waitpid(child, &status, WUNTRACED) == child ? status : -1);
    SHOW(waitpid(child, &status, WUNTRACED | WNOHANG));
    kill(child, SIGCONT);
    SHOW(waitpid(child, &status, WCONTINUED) == child ? status : -1);
    kill(child, SIGTERM);
    SHOW(status_of(child));

    static char stack[65536] __attribute__((aligned(16)));
    int word = 0;
    child = clone(cloned, stack + sizeof stack, CLONE_VM, &word);
    SHOW(waitpid(child, &status, 0));
    SHOW(waitpid(child, &status, __WCLONE) == child ? status : -1);
    SHOW(word);

    signal(SIGCHLD, SIG_IGN);
    CHILD();
    SHOW(wait(NULL));
    signal(SIGCHLD, SIG_DFL);
}

static void family(void)
{
    int ends[2], value;
    pid_t me = getpid();
    signal(SIGHUP, SIG_DFL);
    pipe(ends);
    SHOW(prctl(PR_SET_CHILD_SUBREAPER, 1));
    SHOW(prctl(PR_GET_CHILD_SUBREAPER, &value) ?: value);
    pid_t child = CHILD(CHILD(await(ends[0]); _exit(getppid() == me)));
    SHOW(status_of(child));
    write(ends[1], "", 1);
    SHOW(wait(&status) > 0 ? status : -1);
    SHOW(status_of(CHILD(CHILD(prctl(PR_SET_PDEATHSIG, SIGUSR1); write(ends[1], "", 1); pause()); await(ends[0]))));
    SHOW(wait(&status) > 0 ? status : -1);

    child = CHILD(await(ends[0]); SHOW(setsid()));
    SHOW(getpgid(child) == getpgrp());
    SHOW(setpgid(child, -1));
    SHOW(setpgid(child, 4000000));
    SHOW(setpgid(child, 0));
    SHOW(getpgid(child) == child);
    SHOW(getsid(child) == getsid(0));
    SHOW(waitpid(0, NULL, WNOHANG));
    write(ends[1], "", 1);
    SHOW(waitpid(-child, NULL, 0) == child);
    SHOW(getpgid(child));
    child = CHILD(sleep_for_good(NULL));
    setpgid(child, 0);
    SHOW(status_of(CHILD(SHOW(setpgid(0, child)); SHOW(kill(0, 0)); SHOW(kill(-child, SIGTERM)))));
    SHOW(status_of(child));
    SHOW(kill(-child, 0));
    SHOW(status_of(CHILD(SHOW(setsid() == getpid()); SHOW(getsid(0) == getpgrp()); SHOW(setpgid(0, 0));
                         SHOW(setpgid(me, 0)); SHOW(prctl(PR_GET_CHILD_SUBREAPER, &value) ?: value))));

    /* A stopped job is hung up when its session's shell ends. */
    SHOW(status_of(CHILD(setsid(); waitpid(CHILD(setpgid(0, 0); raise(SIGSTOP)), NULL, WUNTRACED))));
    SHOW(wait(&status) > 0 ? status : -1);

    SHOW(prctl(PR_GET_DUMPABLE));
    SHOW(prctl(PR_SET_DUMPABLE, 2));
    SHOW(prctl(PR_SET_PDEATHSIG, 65));
    SHOW(prctl(PR_SET_NO_NEW_PRIVS, 0, 0, 0, 0));
    SHOW(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ?: prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0));
}

static void executing(void)
{
    char **none = LIST(NULL), **plain = LIST("name"), line[4200], *large = calloc(1, 200000);
    create("text", "no program\n", 0755);
    create("closed", "#!/proc/self/exe\n", 0644);
    create("lost", "#!/no/such/interpreter\n", 0755);
    create("blank", "#!  \n", 0755);
    create("loop", "#!./loop\n", 0755);
    create("short", "\177ELF", 0755);
    symlink("text", "link");
    SHOW(execve("absent", plain, none));
    SHOW(execve("", plain, none));
    SHOW(execve(".", plain, none));
    SHOW(execve("text/x", plain, none));
    for (char **name = LIST("text", "closed", "lost", "blank", "loop", "short"); *name; name++)
        SHOW(execve(*name, plain, none));
    SHOW(execve(self, bad, none));
    SHOW(execve(self, LIST(bad), none));
    SHOW(execve(self, LIST(memset(large, 'x', 199999)), none));
    SHOW(syscall(SYS_execveat, AT_FDCWD, "link", plain, none, AT_SYMLINK_NOFOLLOW));
    SHOW(syscall(SYS_execveat, AT_FDCWD, "text", plain, none, 1));

    dup2(1, 20);
    dup3(1, 21, O_CLOEXEC);
    umask(027);
    signal(SIGUSR1, handle);
    signal(SIGUSR2, SIG_IGN);
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGHUP);
    sigprocmask(SIG_BLOCK, &set, NULL);
    pthread_t thread;
    SHOW(status_of(CHILD(pthread_create(&thread, NULL, sleep_for_good, NULL);
                         execve("/proc/self/exe", LIST("x", "describe", "", "\xff"), LIST("A=1", "odd", "A=2")))));

    snprintf(line, sizeof line, "#! %s \tdescribe  this \nignored", self);
    create("script", line, 0755);
    create("outer", "#!./script", 0755);
    pid_t child;
    SHOW(posix_spawn(&child, "./outer", NULL, NULL, LIST("x", "last"), none) ?: status_of(child));
    SHOW(posix_spawn(&child, "./absent", NULL, NULL, plain, none));
    SHOW(status_of(CHILD(fexecve(fcntl(open(self, O_RDONLY), F_DUPFD_CLOEXEC, 25), LIST("x", "quiet"), none))));
    SHOW(wait(NULL));
}

#ifdef PLUGIN
static int next(void) { return ((int (*)(void))dlsym(dlopen(PLUGIN, RTLD_LAZY), "next"))(); }

/* Binds and opens in an address space that its first owner has left. */
static int outlive(void *descriptors)
{
    close(((int *)descriptors)[1]);
    await(((int *)descriptors)[0]);
    SHOW(strcspn(self + strlen(self), self));
    SHOW(next());
    return 0;
}

static void linking(void)
{
    static char stack[65536] __attribute__((aligned(16)));
    int left[2], done[2];
    pipe(done);
    pid_t owner = CHILD(pipe2(left, O_CLOEXEC); clone(outlive, stack + sizeof stack, CLONE_VM | SIGCHLD, left);
                        execl(self, self, "quiet", NULL));
    close(done[1]);
    await(done[0]);
    SHOW(status_of(owner));

    SHOW(status_of(CHILD(SHOW(next()); SHOW(strverscmp("a9", self + strlen(self)) > 0))));
    SHOW(dlopen(PLUGIN, RTLD_LAZY | RTLD_NOLOAD) != NULL);
    SHOW(strverscmp("a9", self + strlen(self)) > 0);
    void *handle = dlopen(PLUGIN, RTLD_LAZY);
    int (*function)(void) = dlsym(handle, "next");
    SHOW(function());
    SHOW(status_of(CHILD(SHOW(function()); SHOW(dlclose(handle)); SHOW(next()); exit(2))));
    SHOW(function());
}
#endif

int main(int count, char **arguments)
{
    const char *mode = count > 1 ? arguments[1] : "";
    setvbuf(stdout, NULL, _IOLBF, 0);
    self = arguments[0];
    if (strncmp(mode, "describe", 8) == 0) return describe(count, arguments);
    if (strcmp(mode, "quiet") == 0) return 8;
#ifdef PLUGIN
    if (strcmp(mode, "linking") == 0) return linking(), 0;
#endif
    if (strcmp(mode, "run") == 0) {
        dup2(open("errors", O_WRONLY | O_CREAT, 0600), 2);
        for (int i = 2; i < count; i++)
            SHOW(status_of(CHILD(SHOW(execv(arguments[i], LIST(arguments[i], "quiet"))))));
        return execv(self, LIST(self, "quiet"));
    }
    if (strcmp(mode, "crash") == 0) {
        CHILD(sleep_for_good(NULL));
        return status_of(CHILD(*(int *)bad = 0));
    }
    if (strcmp(mode, "hoard") == 0) {
        /* Each child touches 8 MiB. They either follow one another, or stay. */
        for (int i = 0, ends[2]; i < 8 && pipe(ends) == 0; i++) {
            pid_t child = CHILD(memset(sbrk(8 << 20), 1, 8 << 20); write(ends[1], "", 1); if (count > 2) pause());
            count > 2 ? await(ends[0]) : (void)status_of(child);
        }
        return 0;
    }
    if (strcmp(mode, "endless") == 0) {
        int made = 0;
        for (pid_t child; (child = vfork()) >= 0; made++)
            if (child == 0) _exit(0);
        printf("%d, then %s\n", made, strerrorname_np(errno));
        return 0;
    }
    memory();
    waiting();
    family();
    executing();
#ifdef PLUGIN
    linking();
#endif
    return 0;
}
