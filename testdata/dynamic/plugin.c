// A library to open and close. It needs libhelper.so.
#include "check.h"
#include <dlfcn.h>
#include <stdlib.h>

int plugin_table[4] = {1, 2, 3, 4};
static int calls;

int plugin_count(void) { return ++calls; }
const char *shadowed(void) { return "plugin"; }
const char *plugin_calls_shadowed(void) { return shadowed(); }
int plugin_calls_back(int (*function)(void)) { return function() + 1; }

// These depend on who calls them, so none may be a tail call.
void plugin_looks_up(void) {
  const char *(*next)(void) = dlsym(RTLD_NEXT, "first_in_scope");
  TEXT(next ? next() : 0);
  NUMBER(dlsym(RTLD_DEFAULT, "plugin_table") == plugin_table);
  void *by_own_runpath = dlopen("libinner.so", RTLD_NOW);
  NUMBER(by_own_runpath && dlclose(by_own_runpath) == 0);
}

static void by_atexit(void) { puts("plugin: atexit"); }

__attribute__((constructor)) static void start(void) {
  puts("start plugin");
  atexit(by_atexit);
}

__attribute__((destructor)) static void end(void) { puts("end plugin"); }
