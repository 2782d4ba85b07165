/* Crashes in the way that its argument names. No call is a tail call, so each leaves a frame. */
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define KEPT __attribute__((noipa))

static volatile int turns;
static const char *how;

KEPT void store(int *place) { *place = 7; }
KEPT int call(void (*function)(void)) { function(); return turns; }
KEPT int ping(int depth);
KEPT int pong(int depth) { return ping(depth + 1) + turns; }
KEPT int ping(int depth) { return pong(depth + 1) + turns; }
KEPT int compare(const void *a, const void *b) { store(0); return a == b; }
KEPT void handler(int signal) { store(0); turns = signal; }
KEPT void *thread(void *unused) { ping(0); return unused; }

KEPT int realigned(int size) {
  _Alignas(64) volatile char fixed[64];
  volatile char varying[size];
  fixed[0] = varying[0] = 1;
  store(0);
  return fixed[0] + varying[0];
}

KEPT long hot(const long *word) {
  unsigned long sum = 0, mixed = 1;
  for (;; word++) {
    if (*word) return sum;
    /* Keeps the compiler from reshaping the arithmetic. */
    __asm__ volatile("" : "+r"(sum), "+r"(mixed));
    sum += mixed = mixed * 31 + sum;
  }
}

#define ON(name) if (!strcmp(how, name))

KEPT int crash(void) {
  static int data[2];
  ON("null") store(0);
  ON("read-only") store((int *)"constant\ttext");
  ON("data-call") call((void (*)(void))data);
  ON("overflow") ping(0);
  ON("abort") abort();
  ON("sort") qsort(data, 2, sizeof *data, compare);
  ON("realigned") realigned(100);
  ON("signal") { signal(SIGSEGV, handler); call(0); }
  ON("siginfo") {
    sigaction(SIGSEGV, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_SIGINFO}, 0);
    call(0);
  }
  ON("thread") {
    pthread_t other;
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 1 << 17);
    pthread_create(&other, &small, thread, 0);
    pthread_join(other, 0);
  }
  ON("hot") {
    char *words = mmap((void *)0x40000000, 8 << 20, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    munmap(words + (4 << 20), 4 << 20);
    hot((long *)words);
  }
#ifdef __riscv
  ON("illegal") __asm__ volatile(".2byte 0");
#else
  ON("illegal") __asm__ volatile("ud2");
#endif
  return turns;
}

int main(int count, char **words) {
  how = words[count - 1];
  return crash() + turns;
}
