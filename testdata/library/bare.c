// A library that needs no libc.
static int base;
static __thread int counter __attribute__((tls_model("initial-exec"))) = 5;

__attribute__((constructor)) static void begin(void) { base = 100; }
__attribute__((noinline)) int twice(int x) { return 2 * x; }
int compute(int x) { return base + twice(x) + counter++; }
