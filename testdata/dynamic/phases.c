// Every way to run code before and after main. Both the program and a library have this.
#include "check.h"
#include <stdlib.h>

static void say(const char *phase) { printf("%s: %s\n", NAME, phase); }

__attribute__((visibility("hidden"))) void by_dt_init(void) { say("DT_INIT"); }
__attribute__((visibility("hidden"))) void by_dt_fini(void) { say("DT_FINI"); }
static void by_atexit(void) { say("atexit"); }

__attribute__((constructor(300))) static void late(void) { say("constructor 300"); }
__attribute__((constructor(200))) static void early(void) { say("constructor 200"); }
__attribute__((destructor(300))) static void early_end(void) { say("destructor 300"); }
__attribute__((destructor(200))) static void late_end(void) { say("destructor 200"); }

__attribute__((constructor)) static void with_arguments(int argc, char **argv, char **envp) {
#ifdef __GLIBC__ // musl passes none.
  printf("%s: constructor with %d arguments, the last %s; environ %d\n", NAME, argc, argv[argc - 1], envp == environ);
#endif
  atexit(by_atexit);
}
