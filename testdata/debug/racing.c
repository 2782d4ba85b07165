// Prints what depends on the schedule: the order of the threads' turns, and the clock.
// With an argument it then executes itself.
#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

volatile unsigned long order, spins;
volatile int visits __attribute__((aligned(4096)));

__attribute__((noipa)) void visit(long who) {
  order = order * 31 + who + spins;
  visits++;
}

static void *work(void *who) {
  for (int round = 0; round < 20; round++) {
    for (int spin = 0; spin < 20000; spin++) spins++;
    visit((long)who);
  }
  return 0;
}

__attribute__((noipa)) int again(void) { return 7; }

int main(int argc, char **argv) {
  if (argc > 2) return again();
  pthread_t threads[2];
  for (long who = 0; who < 2; who++) pthread_create(&threads[who], 0, work, (void *)who);
  for (int who = 0; who < 2; who++) pthread_join(threads[who], 0);
  if (vfork() == 0) visit(3), _exit(0);
  if (fork() == 0) visit(4), _exit(0);
  while (wait(0) > 0);
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  printf("%lu %ld\n", order, now.tv_nsec);
  fflush(stdout);
  return argc > 1 ? execl("/proc/self/exe", argv[0], argv[1], "again", (char *)0) : 0;
}
