// What a program can learn of the loaded objects, and what libc loads for itself. It is a part of loading.c.
#include "check.h"
#include <dlfcn.h>
#include <execinfo.h>
#include <iconv.h>
#include <link.h>

static void *plugin;

// The vDSO is the kernel's, and where the loader stands in the list is its own affair.
static int is_listed(const char *path) { return !strstr(path, "linux-vdso") && !strstr(path, "/ld-"); }

static void describe(const char *what, const void *address) {
  Dl_info info;
  if (!dladdr(address, &info)) return (void)printf("%s is in no object\n", what);
  printf("%s is in %s (%.3s) at %s+%ld\n", what, last_part(info.dli_fname), (char *)info.dli_fbase + 1,
         or_null(info.dli_sname), info.dli_saddr ? (char *)address - (char *)info.dli_saddr : -1);
}

static void addresses(void) {
  int *table = dlsym(plugin, "plugin_table");
  struct link_map *map, *same;
  const ElfW(Sym) *symbol;
  Dl_info info;
  char origin[4096];
  describe("a function", dlsym(plugin, "plugin_count"));
  describe("an element", table + 2);
  describe("a static variable", &plugin);
  describe("a function of libc's", (char *)dlsym(RTLD_DEFAULT, "qsort") + 1);
  describe("the stack", &info);
  NUMBER(dladdr1(table, &info, (void **)&symbol, RTLD_DL_SYMENT) ? symbol->st_size : 0);
  NUMBER(dlinfo(plugin, RTLD_DI_LINKMAP, &map));
  NUMBER(dladdr1(table, &info, (void **)&same, RTLD_DL_LINKMAP) && same == map);
  NUMBER(map->l_addr + symbol->st_value == (size_t)table);
  TEXT(map->l_name);
  TEXT(dlinfo(plugin, RTLD_DI_ORIGIN, origin) ? 0 : origin);

  struct dl_find_object found;
  NUMBER(_dl_find_object(table, &found));
  NUMBER(found.dlfo_link_map == map && found.dlfo_map_start == info.dli_fbase);
  NUMBER((char *)found.dlfo_map_end - (char *)found.dlfo_map_start);
  NUMBER((char *)found.dlfo_eh_frame - (char *)found.dlfo_map_start);
  NUMBER(_dl_find_object(&info, &found));
}

static int list_object(struct dl_phdr_info *info, size_t size, void *counts) {
  if (!is_listed(info->dlpi_name)) return 0;
  const ElfW(Phdr) *first = info->dlpi_phdr;
  while (first->p_type != PT_LOAD) first++;
  printf("object \"%s\": %d headers, %.3s, TLS module %zu, block %d, size %zu\n", last_part(info->dlpi_name),
         info->dlpi_phnum, (char *)info->dlpi_addr + first->p_vaddr + 1, info->dlpi_tls_modid,
         info->dlpi_tls_data != 0, size);
  return 0;
}

static int read_counts(struct dl_phdr_info *info, size_t size, void *counts) {
  memcpy(counts, (long[]){info->dlpi_adds, info->dlpi_subs}, 2 * sizeof(long));
  return 5;
}

static void objects(void) {
  long before[2], after[2];
  size_t module;
  char *block;
  NUMBER(dl_iterate_phdr(read_counts, before));
  void *tls = dlopen("libtls-general.so", RTLD_LAZY);
  NUMBER(dlinfo(tls, RTLD_DI_TLS_DATA, &block) + (block != 0));
  char *value = dlsym(tls, "general_value");
  NUMBER(dlinfo(tls, RTLD_DI_TLS_DATA, &block) ? -1 : value - block);
  NUMBER(dlinfo(tls, RTLD_DI_TLS_MODID, &module) ? -1 : module);
  NUMBER(dl_iterate_phdr(list_object, 0));
  dlclose(tls);
  dl_iterate_phdr(read_counts, after);
  NUMBER(after[0] - before[0]);
  NUMBER(after[1] - before[1]);
}

// As a debugger finds it.
static void link_map(void) {
  const ElfW(Dyn) *entry = _DYNAMIC;
  while (entry->d_tag != DT_DEBUG) entry++;
  struct r_debug *debug = (struct r_debug *)entry->d_un.d_ptr;
  NUMBER(debug->r_version);
  NUMBER(debug->r_state);
  NUMBER(debug->r_brk != 0 && debug->r_ldbase != 0);
  NUMBER(debug->r_map == _r_debug.r_map && debug->r_map->l_ld == _DYNAMIC);
  for (struct link_map *map = debug->r_map, *previous = 0; map; previous = map, map = map->l_next)
    if (is_listed(map->l_name))
      printf("link map \"%s\": linked back %d, first tag %ld\n", last_part(map->l_name), map->l_prev == previous,
             (long)map->l_ld->d_tag);
}

// libc opens libgcc_s.so.1 for this.
int traced(void) {
  void *frames[3];
  Dl_info info;
  for (int i = 0, count = backtrace(frames, 3); i < count; i++) TEXT(dladdr(frames[i], &info) ? info.dli_sname : 0);
  return 0;
}

// And a module for this, where the sysroot has them.
static void convert(void) {
  char in[] = "\xa4 5", out[16] = "", *from = in, *to = out;
  size_t left = 3, room = sizeof out;
  iconv_t converter = iconv_open("UTF-8", "ISO-8859-15");
  if (converter == (iconv_t)-1) return (void)puts("no converter");
  NUMBER(iconv(converter, &from, &left, &to, &room) + iconv_close(converter));
  TEXT(out);
}

void introspection(void) {
  plugin = dlopen("libplugin.so", RTLD_LAZY);
  addresses();
  objects();
  link_map();
  NUMBER(((int (*)(int (*)(void)))dlsym(plugin, "plugin_calls_back"))(traced));
  convert();
  dlclose(plugin);
}
