/* `system-calls COUNT` makes a system call that has no work to do, and prints how often it succeeded. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int main(int argc, char **argv)
{
    long succeeded = 0;
    for (long count = argc > 1 ? atol(argv[1]) : 0; count > 0; count--)
        succeeded += syscall(SYS_gettid) > 0;
    printf("%ld\n", succeeded);
}
