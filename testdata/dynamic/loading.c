// dlopen, dlsym, dlvsym, dlclose and dlerror, with their flags and errors, and dynamic TLS.
#include "dl-check.h"
#include <errno.h>

void introspection(void);

__thread int of_the_main_thread = 41;
char of_the_program[16];
const char *shadowed(void) { return "program"; }

static int is_loaded(const char *name) {
  void *handle = dlopen(name, RTLD_LAZY | RTLD_NOLOAD);
  return handle && dlclose(handle) == 0;
}

static void lifetime(void) {
  NUMBER(is_loaded("libplugin.so"));
  void *plugin = dlopen("libplugin.so", RTLD_LAZY);
  NUMBER(dlopen("./plugins/../plugins/libplugin.so", RTLD_NOW) == plugin);
  NUMBER(CALL(int, plugin, "plugin_count"));
  TEXT(CALL(const char *, plugin, "first_in_scope"));
  TEXT(CALL(const char *, plugin, "plugin_calls_shadowed"));
  TEXT(CALL(const char *, plugin, "shadowed"));
  CALL(void, plugin, "plugin_looks_up");
  NUMBER(dlclose(plugin));
  NUMBER(CALL(int, plugin, "plugin_count"));
  void *helper = dlopen("libhelper.so", RTLD_LAZY);
  NUMBER(dlclose(plugin));
  NUMBER(is_loaded("libplugin.so") + 2 * is_loaded("libhelper.so"));
  NUMBER(dlclose(helper));

  plugin = dlopen("libplugin.so", RTLD_NOW | RTLD_DEEPBIND);
  NUMBER(CALL(int, plugin, "plugin_count"));
  TEXT(CALL(const char *, plugin, "plugin_calls_shadowed"));
  NUMBER(dlclose(plugin));

  NUMBER(dlclose(dlopen("libnested.so", RTLD_LAZY)));
  NUMBER(dlclose(dlopen("libstays.so", RTLD_LAZY)) + is_loaded("libstays.so"));
}

static void scopes(void) {
  void *self = dlopen(0, RTLD_LAZY);
  NUMBER(dlsym(self, "shadowed") == shadowed);
  NUMBER(dlsym(self, "puts") == dlsym(RTLD_NEXT, "puts"));
  NUMBER(dlsym(RTLD_DEFAULT, "dlopen") == dlopen);
  FAILS(dlsym(RTLD_NEXT, "shadowed"));

  void *helper = dlopen("libhelper.so", RTLD_LAZY | RTLD_LOCAL);
  FAILS(dlsym(RTLD_DEFAULT, "first_in_scope"));
  FAILS(dlopen("libunderlinked.so", RTLD_NOW));
  void *user = dlopen("libunderlinked.so", RTLD_LAZY);
  NUMBER(dlopen("libhelper.so", RTLD_LAZY | RTLD_NOLOAD | RTLD_GLOBAL) == helper);
  TEXT(CALL(const char *, user, "underlinked"));
  // A binding keeps its definer loaded.
  NUMBER(dlclose(helper) + dlclose(helper) + is_loaded("libhelper.so"));
  NUMBER(dlclose(user) + is_loaded("libhelper.so"));
  NUMBER(dlclose(self));
}

static void symbols(void) {
  void *versions = dlopen("libversions.so", RTLD_LAZY);
  NUMBER(CALL(int, versions, "versioned"));
  NUMBER(((int (*)(void))dlvsym(versions, "versioned", "V1"))());
  NUMBER(((int (*)(void))dlvsym(versions, "versioned", "V3"))());
  NUMBER(((int (*)(void))dlvsym(versions, "retired", "V1"))());
  FAILS(dlsym(versions, "retired"));
  FAILS(dlvsym(versions, "versioned", "V4"));
  FAILS(dlopen("libfuture.so", RTLD_LAZY));

  void *library = dlopen("libsymbols.so", RTLD_NOW);
  NUMBER(CALL(int, library, "indirect"));
  NUMBER(dlsym(library, "absolute"));
  FAILS(dlsym(library, "hidden_function"));
  FAILS(dlsym(library, "absent_function"));
  NUMBER(is_writable(CALL(void *, library, "library_relro")));

  double (*cosine)(double) = dlsym(dlopen("libm.so.6", RTLD_LAZY), "cos");
  NUMBER(1e9 * cosine(1));
  NUMBER((errno = 0, cosine(1.0 / 0), errno));
}

static void errors(void) {
  TEXT(dlerror());
  FAILS(dlopen("libnowhere.so", RTLD_LAZY));
  TEXT(dlerror());
  FAILS(dlopen("./plugins/libnowhere.so", RTLD_LAZY));
  FAILS(dlopen("libinner.so", RTLD_LAZY));
  FAILS(dlopen("libneedy.so", RTLD_LAZY));
  NUMBER(is_loaded("libneedy.so") + is_loaded("libhelper.so"));
  FAILS(dlopen("libshort.so", RTLD_LAZY));
  FAILS(dlopen("libprose.so", RTLD_LAZY));
  FAILS(dlopen("./foreign/libsecond.so", RTLD_LAZY));
  FAILS(dlopen("./plugins", RTLD_LAZY));
  FAILS(dlopen("./startup", RTLD_LAZY));
  FAILS(dlopen("./binding-fixed", RTLD_LAZY));
  FAILS(dlopen("libforbidden.so", RTLD_LAZY));
  FAILS(dlopen("libhelper.so", 0));
  FAILS(dlopen("libhelper.so", RTLD_LAZY | RTLD_NOLOAD));
  // A call that succeeds forgets an earlier error.
  TEXT((dlopen("libnowhere.so", RTLD_LAZY), dlsym(RTLD_DEFAULT, "puts"), dlerror()));
}

static void dynamic_tls(const char *model) {
  char name[40], report[40], value[40];
  sprintf(name, "libtls-%s.so", model), sprintf(report, "%s_report", model), sprintf(value, "%s_value", model);
  for (int round = 0; round < 2; round++) {
    void *library = dlopen(name, round ? RTLD_NOW : RTLD_LAZY);
    NUMBER(CALL(int *, library, report) == dlsym(library, value));
    NUMBER(*CALL(int *, library, report));
    NUMBER(dlclose(library));
  }
}

int main(void) {
  setvbuf(stdout, 0, _IOLBF, 0);
  lifetime();
  scopes();
  symbols();
  errors();
  dynamic_tls("general");
  dynamic_tls("local");
  dynamic_tls("initial");
  dynamic_tls("described");
  NUMBER(dlsym(RTLD_DEFAULT, "of_the_main_thread") == &of_the_main_thread);
  introspection();
  NUMBER(dlclose(dlopen("libplugin.so", RTLD_LAZY | RTLD_NODELETE)) + is_loaded("libplugin.so"));
  return 7;
}
