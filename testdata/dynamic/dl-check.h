#pragma once

#include "check.h"
#include <dlfcn.h>

#define CALL(type, handle, name) ((type (*)(void))dlsym(handle, name))()
#define FAILS(call) printf("%s = %s\n", #call, (call) ? "no failure" : or_null(dlerror()))
