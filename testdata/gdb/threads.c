// Two workers pass `visit` in turns. With an argument, one then spins until gdb clears `spinning`.
#include <pthread.h>
#include <sched.h>
#include <stdio.h>

volatile int spinning;
long visits;

void visit(long worker) {
  __atomic_fetch_add(&visits, worker, __ATOMIC_RELAXED);
}

void *work(void *worker) {
  for (int round = 0; round < 3; round++) {
    visit((long)worker);
    sched_yield();
  }
  return 0;
}

void *spin(void *unused) {
  puts("spinning");
  fflush(stdout);
  while (spinning) {}
  return unused;
}

int main(int count, char **arguments) {
  (void)arguments;
  pthread_t threads[2];
  for (long n = 0; n < 2; n++) pthread_create(&threads[n], 0, work, (void *)(n + 1));
  for (int n = 0; n < 2; n++) pthread_join(threads[n], 0);
  if ((spinning = count > 1)) {
    pthread_create(threads, 0, spin, 0);
    pthread_join(threads[0], 0);
  }
  return visits;
}
