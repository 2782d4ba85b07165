// Printing without a libc. The program supplies `put`.
typedef unsigned long word;
typedef unsigned long long u64;

static void put(char c);

static void print(const char *text) {
    while (*text) put(*text++);
}

static void print_number(long value) {
    if (value < 0) put('-'), value = -value;
    if (value > 9) print_number(value / 10);
    put('0' + value % 10);
}

static inline void show(const char *label, long value) {
    print(label), put(' '), print_number(value), put('\n');
}
