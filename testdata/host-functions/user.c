/* A library that was linked against the old version. */
#include <stdlib.h>

int answer(void);
__asm__(".symver answer, answer@V1");

int old_user(void) { return answer(); }
void *address_in_library(void) { return (void *)atoi; }
