// State of every kind that a library's snapshot has to bring back.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static int counter, caught, file;
static __thread int own;
static char *mapped;

static void on_signal(int signal) { caught += signal; }

static void *sleeper(void *unused) {
  for (;;) pause();
  return unused;
}

static void block(int signal) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  sigprocmask(SIG_BLOCK, &set, 0);
}

int count(void) { return ++counter; }

void prepare(const char *path) {
  file = open(path, O_RDONLY);
  mapped = mmap(0, 4096, PROT_READ, MAP_PRIVATE, file, 0);
  signal(SIGUSR1, on_signal);
}

// Reports the state, and changes all of it so that a second call could not even run.
const char *churn(const char *plugin) {
  static char text[512];
  char byte = 0, directory[64];
  sigset_t blocked;
  sigprocmask(SIG_BLOCK, 0, &blocked);
  raise(SIGUSR1);
  int was_loaded = dlopen(plugin, RTLD_LAZY | RTLD_NOLOAD) != 0;
  int (*next)(void) = dlsym(dlopen(plugin, RTLD_LAZY), "next");
  if (read(file, &byte, 1) != 1) return "cannot read";
  snprintf(text, sizeof text, "%d %d %d %d %d %c%c %d %o %s %d %p %p %p", ++counter, ++own, caught, was_loaded,
           next(), byte, mapped[1], sigismember(&blocked, SIGUSR2), umask(077), getcwd(directory, sizeof directory),
           dup(1), sbrk(1 << 20), malloc(1 << 20), (void *)next);
  munmap(mapped, 4096);
  close(file);
  signal(SIGUSR1, SIG_DFL);
  block(SIGUSR2);
  return chdir("/tmp") ? "cannot change directory" : text;
}

int begin(int what) {
  pthread_t thread;
  if (what == 0) pthread_create(&thread, 0, sleeper, 0);
  if (what == 1 && fork() == 0) sleeper(0);
  if (what == 2) alarm(1000);
  if (what == 3) block(SIGUSR2), raise(SIGUSR2);
  return ++counter;
}

void end(int how) {
  counter++;
  if (how == 0) *(volatile int *)8 = 0;
  if (how == 1) abort();
  exit(3);
}
