/* Functions that call what they are given. */

int apply(int (*function)(int), int value) { return function(value) + 1; }

const char *relay(const char *(*function)(const char *)) { return function("grüß"); }

int via(int (*(*factory)(void))(int)) { return factory()(4); }

/* More of each kind than any psABI has registers for. */
double spread(float (*function)(signed char, unsigned char, short, unsigned short, int, unsigned, long long,
                                unsigned long long, void *, float, double, double, double, double, double, double,
                                double, float, double, int)) {
  return function(-1, 255, -3, 65535, -5, 4000000000u, -7, -1ull, (void *)9, 0.5f, 1, 2, 3, 4, 5, 6, 7, 8.5f, 9.5, -10);
}

long variadic(long (*function)(int, ...)) { return function(1, 2.5, 3L, "four"); }
