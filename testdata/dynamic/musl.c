// A musl program with libraries: bindings, TLS and the dl functions. It is built with and without its own malloc.
#include "dl-check.h"
#include <link.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <time.h>

extern int copied[3];
extern const char *copied_pointer;
extern char *with_addend;
int library_reads_copy(void), addressed(void), *general_report(void), *initial_report(void);
void *address_in_code(void), library_calls(void), _start(void);
const void *library_relro(void);
const char *first_in_scope(void);
int is_ours(const void *) __attribute__((weak));

char of_the_program[16];
__thread int of_the_main_thread = 41;
extern __thread int general_value;
const char *interposed(void) { return "program"; }
const char *shadowed(void) { return "program"; }

static void bindings(void) {
  char *arguments[] = {"name", "-x", "value", 0};
  NUMBER((copied[1] = 20, library_reads_copy()));
  TEXT(copied_pointer);
  NUMBER(with_addend - of_the_program);
  NUMBER(address_in_code() == addressed);
  library_calls();
  TEXT(first_in_scope());
  NUMBER(is_writable(library_relro()));
  NUMBER(general_report() == &general_value);
  NUMBER(*initial_report());
  NUMBER(getopt(3, arguments, "x:") + optind);
  TEXT(optarg);
  TEXT(getenv("LD_PRELOAD"));
  NUMBER(getauxval(AT_ENTRY) == (size_t)_start);
  NUMBER(is_ours && is_ours(strdup("by libc")));
  // musl refuses this if it knows that malloc is another's.
  NUMBER(aligned_alloc(64, 64) != 0);
}

static void loading(void) {
  FAILS(dlopen("libplugin.so", RTLD_LAZY | RTLD_NOLOAD));
  FAILS(dlopen("libnowhere.so", RTLD_LAZY));
  TEXT(dlerror());
  FAILS(dlopen("libneedy.so", RTLD_LAZY));
  FAILS(dlopen("libunderlinked.so", RTLD_NOW));
  void *user = dlopen("libunderlinked.so", RTLD_LAZY), *plugin = dlopen("libplugin.so", RTLD_NOW);
  FAILS(dlsym(RTLD_DEFAULT, "plugin_table"));
  FAILS(dlsym(plugin, "missing"));
  NUMBER(dlopen("./plugins/libplugin.so", RTLD_LAZY | RTLD_GLOBAL) == plugin);
  NUMBER(CALL(int, user, "underlinked"));
  TEXT(CALL(const char *, plugin, "plugin_calls_shadowed"));
  TEXT(CALL(const char *, plugin, "first_in_scope"));
  CALL(void, plugin, "plugin_looks_up");
  NUMBER(dlclose(plugin) + dlclose(plugin) + CALL(int, plugin, "plugin_count"));
  NUMBER(dlclose(&plugin) + !dlerror());
  NUMBER(dlsym(dlopen("libm.so.6", RTLD_NOW), "puts") == dlsym(RTLD_NEXT, "puts"));
  NUMBER(dlsym(dlopen(0, RTLD_NOW), "dlopen") == dlopen);
  // A 32-bit port has two of each, by the size of time_t.
  NUMBER(dlsym(RTLD_DEFAULT, "time") == time && dlsym(RTLD_DEFAULT, "nanosleep") == nanosleep);
  NUMBER(dlsym(RTLD_DEFAULT, "gmtime_r") == gmtime_r);

  Dl_info info;
  struct link_map *map;
  NUMBER(dladdr((int *)dlsym(plugin, "plugin_table") + 2, &info));
  TEXT(info.dli_sname);
  TEXT(last_part(info.dli_fname));
  NUMBER(dlinfo(plugin, RTLD_DI_LINKMAP, &map) + (map->l_addr == (size_t)info.dli_fbase));
  FAILS(!dlinfo(plugin, 99, &map));
  NUMBER(dladdr(&info, &info));

  void *local = dlopen("libtls-local.so", RTLD_NOW), *described = dlopen("libtls-described.so", RTLD_LAZY);
  NUMBER(CALL(int *, local, "local_report") == dlsym(local, "local_value"));
  NUMBER(CALL(int *, described, "described_report") == dlsym(described, "described_value"));
  NUMBER(*CALL(int *, described, "described_report"));
}

static int list_object(struct dl_phdr_info *info, size_t size, void *unused) {
  if (!*info->dlpi_name || strstr(info->dlpi_name, "linux-")) return 0; // The vDSO.
  printf("object %s: %d headers, TLS module %zu\n", last_part(info->dlpi_name), info->dlpi_phnum, info->dlpi_tls_modid);
  return 0;
}

int main(void) {
  bindings();
  loading();
  NUMBER(dl_iterate_phdr(list_object, 0));
  const ElfW(Dyn) *entry = ((struct link_map *)dlopen(0, RTLD_NOW))->l_ld;
  while (entry->d_tag != DT_DEBUG) entry++;
  TEXT(((struct r_debug *)entry->d_un.d_ptr)->r_map->l_name);
  return 7;
}
