/* Opens each argument and says which file it got. `--` executes the arguments that follow it. */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

int main(int argc, char **argv) {
  while (*++argv) {
    if (strcmp(*argv, "--") == 0) {
      fflush(stdout);
      return execv(argv[1], argv + 1);
    }
    void *handle = dlopen(*argv, RTLD_NOW);
    const char *(*where)(void) = handle ? dlsym(handle, "where") : 0;
    puts(!handle ? dlerror() : where ? where() : "the system's");
  }
}
