// What libc takes from its loader's state.
#include "show.h"
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/auxv.h>
#include <unistd.h>

extern void __libc_freeres(void);

static unsigned long stack_guard(void) {
#if defined(__x86_64__) || defined(__i386__)
  return ((unsigned long *)__builtin_thread_pointer())[5];
#else
  extern unsigned long __stack_chk_guard;
  return __stack_chk_guard;
#endif
}

static void main_thread(void) {
  pthread_mutexattr_t attributes;
  pthread_mutex_t mutex;
  pthread_key_t key;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  SHOW(pthread_mutex_init(&mutex, &attributes) + pthread_mutex_lock(&mutex));
  SHOW(mutex.__data.__owner == getpid());
  SHOW(pthread_mutex_lock(&mutex) == EDEADLK);
  SHOW(pthread_mutex_unlock(&mutex));
  SHOW(pthread_key_create(&key, 0) + pthread_setspecific(key, &key));
  SHOW(pthread_getspecific(key) == &key);
  SHOW(pthread_kill(pthread_self(), 0));
  SHOW(sched_getcpu() >= 0);
}

// The environment sets the byte to 0x5a and the threshold to 64 KiB.
static void tunables(void) {
  unsigned char *volatile block = malloc(100000);
  SHOW(block[5]);
  SHOW(mallinfo2().hblks);
}

static void search_path(void) {
  Dl_serinfo size, *path;
  void *self = must_open(0);
  SHOW(dlinfo(self, RTLD_DI_SERINFOSIZE, &size));
  *(path = malloc(size.dls_size)) = size;
  SHOW(dlinfo(self, RTLD_DI_SERINFO, path));
  puts(path->dls_serpath[0].dls_name);
}

int main(void) {
  jmp_buf place;
  tunables();
  SHOW(stack_guard() == (*(unsigned long *)getauxval(AT_RANDOM) & ~0xffUL));
  SHOW(sysconf(_SC_PAGESIZE));
  SHOW(sysconf(_SC_CLK_TCK));
  SHOW(sysconf(_SC_MINSIGSTKSZ) >= 2048);
  if (!setjmp(place)) longjmp(place, 1);
  main_thread();
  search_path();
  fflush(stdout);
  __libc_freeres();
  return 0;
}
