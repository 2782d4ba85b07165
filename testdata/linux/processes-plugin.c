/* A library that processes.c opens on both sides of a fork. */
static int count;
__thread int per_thread = 40;

__attribute__((constructor)) static void start(void) { count = 100; }

int next(void) { return ++count + ++per_thread; }
