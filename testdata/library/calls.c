// Functions for the host to call. The compiler decides where their arguments are.
#define _GNU_SOURCE
#include <ctype.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int started;
__thread int per_thread = 41;
static char text[512];

__attribute__((constructor)) static void begin(void) { started = toupper('a'); }
__attribute__((destructor)) static void end(void) {
  if (getenv("FAREWELL")) printf("%s", getenv("FAREWELL"));
}

// Both kinds of register run out.
const char *mixed(int8_t a, float b, uint8_t c, double d, int16_t e, float f, uint16_t g, double h, int32_t i, float j,
                  uint32_t k, double l, int64_t m, float n, uint64_t o, double p, const char *q, float r, int8_t s,
                  double t) {
  snprintf(text, sizeof text, "%d %g %u %g %d %g %u %g %d %g %u %g %" PRId64 " %g %" PRIu64 " %g %s %g %d %g",
           a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t);
  return text;
}

// On RISC-V the last floats are in integer registers.
double weigh(float a, double b, float c, double d, float e, double f, float g, double h, float i, double j, int k) {
  return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + 10 * j + 11 * k;
}

int is_top_bit(uint32_t value) { return value == 0x80000000u; }
int8_t low_signed(int64_t value) { return value; }
uint16_t low_unsigned(int64_t value) { return value; }
uint32_t low_word(int64_t value) { return value; }
float half(float value) { return value / 2; }

long distance(const char *from, const char *to) { return to - from; }
void add_one(const uint8_t *from, uint8_t *to, size_t count) {
  for (size_t i = 0; i < count; i++) to[i] = from[i] + 1;
}

static int one(void) { return 1; }
static void *choose(void) { return one; }
#ifdef __GLIBC__
int chosen(void) __attribute__((ifunc("choose")));
#endif
__attribute__((used, noipa)) static int private_square(int x) { return x * x; }
int count(void) { return ++per_thread; }

int load(int *address) { return *(volatile int *)address; }
void spin(long rounds) {
  for (volatile long i = 0; i != rounds; i++) {}
}

static void *slowly_double(void *value) {
  usleep(2000);
  return (void *)(2 * (long)value);
}

long in_thread(void *(*work)(void *), void *value) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, 0, work ? work : slowly_double, value);
  pthread_join(thread, &result);
  return (long)result;
}

long in_both(void *(*work)(void *)) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, 0, work, (void *)20);
  long own = (long)work((void *)1);
  pthread_join(thread, &result);
  return own + (long)result;
}

static void *send(void *descriptor) { return (void *)write((long)descriptor, "x", 1); }

int through_pipe(void) {
  int ends[2];
  char byte = 0;
  pthread_t thread;
  if (pipe(ends) || poll(&(struct pollfd){ends[0], POLLIN}, 1, 2) != 0) return -1;
  pthread_create(&thread, 0, send, (void *)(long)ends[1]);
  if (read(ends[0], &byte, 1) != 1) return -1;
  pthread_join(thread, 0);
  return byte;
}

void wait_for_ever(void) {
  static pthread_mutex_t mutex;
  static pthread_cond_t never;
  pthread_mutex_lock(&mutex);
  pthread_cond_wait(&never, &mutex);
}
