// The library of uses-shared.cc. Between them they have every relocation kind of a plain C++ program.

int counter = 41;
static char const first[] = "first", second[] = "second";
char const *words[] = {first, second};
int numbers[] = {10, 20, 30};
int *third_number = &numbers[2];
int zeroed[3000];

int increment() { return ++counter; }
void *address_of_increment() { return reinterpret_cast<void *>(&increment); }

// It takes every argument register, and the stack too.
double weigh(long a, long b, long c, long d, long e, long f, long g, long h, long i, double p, double q, double r,
             double s, double t, double u, double v, double w) {
  long const digits[] = {a, b, c, d, e, f, g, h, i};
  double sum = 0;
  for (long digit : digits) sum = 10 * sum + double(digit);
  return sum + (p + 2 * q + 3 * r + 4 * s + 5 * t + 6 * u + 7 * v + 8 * w) / 256;
}
