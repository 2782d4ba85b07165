// A library that does what a line of words tells it to, so that a program and a call can show the same effects.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

int counter = 5;
__thread int own = 3;

const char *greeting(void) { return "hello"; }

int twice(int value) { return 2 * value; }

int bump(void) { return ++counter + own; }

int apply(int (*function)(int), int value) { return function(value) + 1; }

static void copy(int descriptor) {
  char bytes[256];
  ssize_t length = read(descriptor, bytes, sizeof bytes);
  if (length < 0) puts("unreadable");
  else printf("%.*s\n", (int)length, bytes);
}

static void show_chance(void) {
  struct timespec now;
  unsigned long bits;
  clock_gettime(CLOCK_REALTIME, &now);
  getrandom(&bits, sizeof bits, 0);
  printf("%ld.%09ld %lx\n", now.tv_sec, now.tv_nsec, bits);
}

static void deadlock(void) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&mutex);
  pthread_mutex_lock(&mutex);
}

static void ignore(int signal) {}

static void wait_for_child(void) {
  signal(SIGCHLD, ignore);
  if (fork() == 0) _exit(3);
  wait(NULL);
}

#define ON(name) else if (strcmp(word, name) == 0)
#define OPERAND strtok(NULL, " ")

int probe(const char *line) {
  for (char *word = strtok(strdup(line), " "); word; word = OPERAND, fflush(stdout)) {
    if (strcmp(word, "return") == 0) return atoi(OPERAND);
    ON("exit") exit(atoi(OPERAND));
    ON("greet") puts(greeting());
    ON("warn") fputs("warned\n", stderr);
    ON("env") puts(getenv(OPERAND) ?: "unset");
    ON("cwd") puts(getcwd(NULL, 0));
    ON("cat") copy(open(OPERAND, O_RDONLY));
    ON("stdin") copy(0);
    ON("write") puts(write(open(OPERAND, O_WRONLY | O_CREAT, 0644), "data", 4) == 4 ? "written" : "refused");
    ON("where") printf("%p\n", &counter);
    ON("chance") show_chance();
    ON("bump") printf("%d\n", twice(bump()));
    ON("child") wait_for_child();
    ON("dlmopen") dlmopen(LM_ID_NEWLM, "libc.so.6", RTLD_NOW);
    ON("spin") for (;;) __asm__ volatile("");
    ON("hog") for (;;) *(volatile char *)malloc(4096) = 1;
    ON("deadlock") deadlock();
    ON("crash") *(volatile int *)8 = 1;
    else abort();
  }
  return 0;
}
