// Something for each of the prompt's commands. The first argument chooses another ending.
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

int counter = 5;
char greeting[] = "hello\033[0m";

// On i386 too, the arguments are to be seen in registers.
#ifdef __i386__
__attribute__((regparm(1)))
#endif
long factorial(long n) { return n < 2 ? 1 : n * factorial(n - 1); }

int main(int argc, char **argv) {
  const char *mode = argc > 1 ? argv[1] : "";
  if (*mode == 'c') *(volatile int *)8 = 1;
  if (*mode == 'e') return getchar();
  if (*mode == 's')
    for (puts("spinning"), fflush(stdout);;) counter++;
  counter = factorial(5);
  puts("halfway");
  int (*late)(int) = dlsym(dlopen("liblate.so", RTLD_NOW), "_ZN5Later5twiceEi");
  printf("%d\n", late(counter));
  return 3;
}
