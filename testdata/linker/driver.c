/* Does what each argument says, so that one program can put any loader through any sequence of calls. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct { void *handle; int count; } opened[26];

static int list(struct dl_phdr_info *info, size_t size, void *data) {
  const char *name = strrchr(info->dlpi_name, '/');
  if (name && strlen(name) == strlen("/a.so")) printf(" %s:%zu", name + 1, info->dlpi_tls_modid);
  return 0;
}

static void ask(void *handle, const char *symbol) {
  const char *(*function)(void) = dlsym(handle, symbol);
  puts(function ? function() : "none");
}

static void early(void) { puts("preinit"); }
__attribute__((used, section(".preinit_array"))) static void (*entry)(void) = early;

/* A command is a verb, a library's letter, and an operand. */
int main(int argc, char **argv) {
  while (*++argv) {
    const char *command = *argv, *operand = command + 2;
    const char name[] = {command[1], '.', 's', 'o', 0};
    __auto_type slot = &opened[command[1] - 'a'];
    printf("> %s\n", command);
    if (command[0] == 'o') {
      void *handle = dlopen(name, atoi(operand));
      if (handle) slot->handle = handle, slot->count++;
      else puts("failed");
    }
    if (command[0] == 'c' && slot->count) slot->count--, dlclose(slot->handle);
    if (command[0] == 'h' && slot->count) ask(slot->handle, operand);
    if (command[0] == 'd') ask(RTLD_DEFAULT, operand);
    dl_iterate_phdr(list, 0);
    puts("");
  }
}
