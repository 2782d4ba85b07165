/* `peak COMMAND...` runs on the host, and prints the command's peak resident memory in KiB in place of its output. */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    if (fork() == 0) {
        if (argc > 1 && freopen("/dev/null", "w", stdout))
            execvp(argv[1], argv + 1);
        return 127;
    }
    int status;
    struct rusage usage;
    if (wait3(&status, 0, &usage) < 0 || status != 0)
        return 1;
    printf("%ld\n", usage.ru_maxrss);
}
