/* Formatted input and output, strings, sorting, the heap, non-local jumps, TLS and exit handlers. */
#include <ctype.h>
#include <inttypes.h>
#include <regex.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <ucontext.h>

static __thread int initialised = 42;
static __thread char zeroed[100] __attribute__((aligned(64)));
static jmp_buf target;
static uint64_t seed = 1;

static uint32_t next(void) { return (seed = seed * 6364136223846793005u + 1442695040888963407u) >> 33; }
static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static void last_words(void) { puts("atexit"); }
__attribute__((constructor)) static void before(void) { puts("constructor"); }
__attribute__((destructor)) static void after(void) { puts("destructor"); }

static int descend(int depth)
{
    volatile char frame[200] = {1};
    if (depth == 10000)
        longjmp(target, 7);
    return depth < 0 ? 0 : descend(depth + 1) + frame[0];
}

#ifdef __GLIBC__
static ucontext_t outer, inner;

static void coroutine(void)
{
    for (int i = 0; i < 3; i++) {
        printf("coroutine %d\n", i);
        swapcontext(&inner, &outer);
    }
}

static void switch_contexts(void)
{
    static char stack[65536];
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    makecontext(&inner, coroutine, 0);
    for (int i = 0; i < 3; i++)
        swapcontext(&outer, &inner);
}
#else
static void switch_contexts(void) {}
#endif

static void churn_heap(void)
{
    unsigned char *blocks[64] = {0};
    size_t sizes[64] = {0};
    uint64_t sum = 0;
    for (int round = 0; round < 1500; round++) {
        int slot = next() % 64;
        size_t size = 1 + next() % (round % 50 ? 3000 : 900000);
        size_t kept = size < sizes[slot] ? size : sizes[slot];
        blocks[slot] = realloc(blocks[slot], size);
        for (size_t i = 0; i < kept; i += 97)
            sum = sum * 31 + blocks[slot][i];
        memset(blocks[slot], round, sizes[slot] = size);
    }
    for (int slot = 0; slot < 64; slot++)
        free(blocks[slot]);
    volatile size_t too_much = SIZE_MAX / 4;
    void *volatile refused = malloc(too_much);
    printf("heap %" PRIx64 " %d\n", sum, refused == NULL);
}

int main(int argc, char **argv)
{
    atexit(last_words);
    for (int i = 1; i < argc; i++)
        printf("argument [%s]\n", argv[i]);
    printf("%5d|%-5s|%#x|%+.3e|%g|%a|%Lf|%lld\n", -12, "ab", 255, 12345.678, 1e-5, 0.1, 1.0L / 3, -1ll << 40);
    fprintf(stderr, "to standard error\n");

    int number;
    double real;
    char word[32];
    while (scanf("%d %lf %31s", &number, &real, word) == 3)
        printf("read %d %.2f %c%s\n", number, real, toupper(word[0]), word + 1);

    int values[500];
    for (int i = 0; i < 500; i++)
        values[i] = next() % 10000;
    qsort(values, 500, sizeof *values, compare);
    printf("sorted %d %d %d\n", values[0], values[250], values[499]);

    regex_t pattern;
    regmatch_t match[2];
    regcomp(&pattern, "([0-9]+)-[a-z]+", REG_EXTENDED);
    if (regexec(&pattern, "see 1234-abc", 2, match, 0) == 0)
        printf("match %d %d\n", (int)match[1].rm_so, (int)match[1].rm_eo);

    time_t moment = 1000000000;
    strftime(word, sizeof word, "%F %T", gmtime(&moment));
    puts(word);

    churn_heap();
    switch (setjmp(target)) {
    case 0:
        descend(0);
        break;
    case 7:
        puts("jumped");
    }

    switch_contexts();

    printf("tls %d %d %d\n", ++initialised, zeroed[99], (int)((uintptr_t)zeroed % 64));
    return 300;
}
