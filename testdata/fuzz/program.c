// Uses a library that it needs and one that it opens, and then crashes inside the first.
#define _GNU_SOURCE
#include <dlfcn.h>

extern int copied[4];
int fetch(int *from);

int main(void) {
  void *plugin = dlopen("libplugin.so", RTLD_NOW);
  if (plugin) {
    int (*function)(int *) = dlsym(plugin, "fetch");
    Dl_info info;
    if (function && dladdr(function, &info)) function(copied);
    dlclose(plugin);
  } else {
    dlerror();
  }
  return fetch(0);
}
