/* Prints the paths that a program is told. It needs a library with the function `answer`. */
#define _GNU_SOURCE 1
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int answer(void);

int main(int argc, char **argv)
{
    Dl_info library;
    dladdr(dlsym(RTLD_DEFAULT, "answer"), &library);
    printf("%s\n%s\n%s\n", argv[0], realpath("/proc/self/exe", NULL), getcwd(NULL, 0));
    printf("%s\n%s\n", realpath(library.dli_fname, NULL), getenv("PATH"));
    return answer();
}
