/* Hot code that takes each of the translator's less common roads. Run as `paths NAME`; each prints a checksum. */
#define _GNU_SOURCE
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#define OPAQUE __attribute__((noipa))

enum { PAGE = 4096 };

static uint64_t seed = 1;

static uint64_t next(void)
{
    return (seed = seed * 6364136223846793005 + 1442695040888963407) >> 33;
}

static void *map(void *at, size_t size)
{
    return mmap(at, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
}

OPAQUE static uint64_t descend(uint64_t depth)
{
    return depth == 0 ? 1 : (descend(depth - 1) * 31) ^ depth;
}

/* Far deeper than the host's stack could follow. */
static uint64_t recursion(void)
{
    return descend(200000) + descend(150000);
}

static jmp_buf landing;

OPAQUE static uint64_t dive(int depth)
{
    if (depth == 0)
        longjmp(landing, 1 + next() % 100);
    return dive(depth - 1) ^ next();
}

/* Calls that never return. */
static uint64_t unwinding(void)
{
    static uint64_t sum, round;
    for (round = 0; round < 20000; round++) {
        if (setjmp(landing) == 0)
            dive(round % 17);
        sum = sum * 3 + seed;
    }
    return sum;
}

/* A threaded interpreter whose later opcodes become hot only after the first have been translated. */
static uint64_t threading(void)
{
#define CASES(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) X(16) X(17)
#define ADDRESS(n) &&case##n,
#define CASE(n) case##n: sum = n % 3 ? (sum << n | sum >> (63 - n)) + n : sum ^ descend(n % 4); NEXT;
#define NEXT if (++step == 18 * 40000) return sum; goto *cases[next() % (1 + step / 40000)]
    static void *const cases[] = { CASES(ADDRESS) };
    uint64_t sum = 1, step = 0;
    NEXT;
    CASES(CASE)
}

OPAQUE static uint64_t churn(unsigned char *bytes, size_t size, int rounds)
{
    uint64_t sum = 0;
    while (rounds--) {
        uint64_t word;
        unsigned char *at = bytes + next() % (size - 7);
        memcpy(&word, at, 8);
        word += sum = sum * 33 + word + 1;
        memcpy(at, &word, 8);
    }
    return sum;
}

/* One function works on low memory until it is translated, and then on memory far above 4 GiB. */
static uint64_t far(void)
{
    uint64_t sum = churn(map(0, 3 * PAGE), 3 * PAGE, 20000);
    return sum + churn(map((void *)0x2345678000, 3 * PAGE), 3 * PAGE, 20000);
}

OPAQUE static uint64_t total(const volatile uint64_t *words, size_t count)
{
    uint64_t sum = 0;
    while (count--)
        sum += *words++ + 1;
    return sum;
}

/* Translated code must notice that a page it has been reading is gone. */
static uint64_t revoked(void)
{
    uint64_t *words = map(0, 64 * PAGE);
    printf("%lu\n", total(words, 64 * PAGE / 8));
    fflush(stdout);
    mprotect(words + 63 * PAGE / 8, PAGE, PROT_NONE);
    return total(words, 64 * PAGE / 8);
}

static void open_page(int signal, siginfo_t *info, void *context)
{
    mprotect((void *)((uintptr_t)info->si_addr & -PAGE), PAGE, PROT_READ | PROT_WRITE);
}

/* The handler returns to a loop whose registers have to be as they were at the fault. */
static uint64_t resumed(void)
{
    enum { WORDS = 40 * PAGE / 8 };
    uint64_t *words = map(0, 8 * WORDS), a = 1, b = 2;
    double half = 1;
    sigaction(SIGSEGV, &(struct sigaction){ .sa_sigaction = open_page, .sa_flags = SA_SIGINFO }, 0);
    for (int page = 19; page < 40; page += 2)
        mprotect(words + page * PAGE / 8, PAGE, page % 4 == 1 ? PROT_READ : PROT_NONE);
    for (int i = 0; i < WORDS; i++) {
        a = a * 33 + b;
        half = half / 3 + i;
        b += words[i] + (a >> 7);
        words[i] = a < b ? a : b;
    }
    return a ^ b ^ (uint64_t)half ^ total(words, WORDS);
}

OPAQUE __attribute__((aligned(64))) static uint64_t thrice(uint64_t n) { return n * 3; }
OPAQUE __attribute__((aligned(64))) static uint64_t flipped(uint64_t n) { return ~n; }

OPAQUE __attribute__((aligned(64))) static uint64_t call_often(void)
{
    uint64_t sum = 0;
    for (int i = 0; i < 20000; i++)
        sum += thrice(sum + i);
    return sum;
}

static uint64_t patched(void)
{
    uint64_t before = call_often();
    mprotect((void *)((uintptr_t)thrice & -PAGE), PAGE, PROT_READ | PROT_WRITE | PROT_EXEC);
    memcpy(thrice, flipped, 16);
    __builtin___clear_cache((char *)thrice, (char *)thrice + 16);
    return before * 5 + call_often();
}

int main(int argc, char **argv)
{
#define PATH(name) if (argc == 2 && strcmp(argv[1], #name) == 0) return printf("%lx\n", name()) < 0;
    PATH(recursion) PATH(unwinding) PATH(threading) PATH(far) PATH(revoked) PATH(resumed) PATH(patched)
    return 2;
}
