/* Faults that a handler recovers from, and what it is told about them. */
#include "signals.h"
#include <fenv.h>

static sigjmp_buf recovery;
static mcontext_t machine;
static char *page, alternate[65536];

#if defined __x86_64__ || defined __i386__
#define X86
#endif

#ifdef __x86_64__
#define PC(context) (context).gregs[REG_RIP]
#define KEPT REG_R12
#define KEPT_NAME "r12"
#elif defined __i386__
#define PC(context) (context).gregs[REG_EIP]
#define KEPT REG_ESI
#define KEPT_NAME "esi"
#else
#define PC(context) (context).__gregs[REG_PC]
#endif

static void escape(int signal, siginfo_t *info, void *context)
{
    last = *info;
    machine = ((ucontext_t *)context)->uc_mcontext;
    siglongjmp(recovery, 1);
}

static void report(const char *name)
{
    char *address = last.si_addr, *pc = (char *)PC(machine);
    printf("%s: signal %d, code %d, at ", name, last.si_signo, last.si_code);
    if (address >= page && address < page + 8192)
        printf("page+%td", address - page);
    else
        printf(address == pc ? "the pc" : "%p", address);
#ifdef X86
    printf(", trap %d, error %#x, resume flag %d", (int)machine.gregs[REG_TRAPNO], (int)machine.gregs[REG_ERR],
           (int)(machine.gregs[REG_EFL] >> 16 & 1));
    if (last.si_signo == SIGTRAP)
        printf(", after %02x", pc[-1] & 0xff);
#endif
    puts("");
}

#define FAULT(...) \
    if (sigsetjmp(recovery, 1)) \
        report(#__VA_ARGS__); \
    else { \
        __VA_ARGS__; \
    }

static void open_page(int signal, siginfo_t *info, void *context)
{
    count++;
    mprotect(page, 4096, PROT_READ | PROT_WRITE);
}

/* Steps over the instruction, and changes an integer and a floating-point register. */
static void emulate(int signal, siginfo_t *info, void *context)
{
    mcontext_t *saved = &((ucontext_t *)context)->uc_mcontext;
#ifdef X86
    PC(*saved) += 2;
    saved->gregs[KEPT] += 40;
    saved->gregs[REG_EFL] |= 1;
    *(double *)&((struct _fpstate *)saved->fpregs)->_xmm[7] *= 3;
    SHOW(fegetround() == FE_TONEAREST);
#else
    PC(*saved) += 4;
    saved->__gregs[18] += 40;
    *(double *)&saved->__fpregs.__d.__f[7] *= 3;
    SHOW(saved->__fpregs.__d.__fcsr >> 5);
#endif
}

static void change_context(void)
{
    on(SIGILL, emulate, 0);
    fesetround(FE_UPWARD);
#ifdef X86
    register long integer asm(KEPT_NAME) = 2;
    register double real asm("xmm7") = 1.5;
    asm volatile("clc; ud2; adc $0, %0" : "+r"(integer), "+x"(real) : : "memory", "cc");
#else
    register long integer asm("s2") = 2;
    register double real asm("ft7") = 1.5;
    asm volatile(".word 0" : "+r"(integer), "+f"(real) : : "memory");
#endif
    printf("%ld %g\n", integer, real);
    fesetround(FE_TONEAREST);
}

__attribute__((noipa)) static int recurse(volatile char *above)
{
    volatile char frame[4000];
    frame[0] = *above;
    return recurse(frame) + frame[1];
}

int main(void)
{
    int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP, SIGFPE};
    sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, 0);
    for (int i = 0; i < 5; i++)
        on(signals[i], escape, SA_ONSTACK);
    page = mmap(0, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    page[0] = 1;
    munmap(page + 4096, 4096);
    mprotect(page, 4096, PROT_READ);

    FAULT(*(volatile int *)bad)
    FAULT(*(volatile int *)bad = 1)
    FAULT(*(volatile char *)(page + 5) = 1)
    FAULT(*(volatile char *)(page + 4100))
    FAULT(((void (*)(void))page)())
    FAULT(((void (*)(void))bad)())
    FAULT(__builtin_trap())
#ifdef X86
    volatile double zero = 0, huge = 1e308;
    volatile long double long_zero = 0;
    FAULT(asm volatile("xor %%ecx, %%ecx; div %%ecx" : : : "eax", "ecx", "edx"))
    FAULT(asm volatile("int3"))
    FAULT(asm volatile(".byte 0xcd, 3"))
    FAULT(asm volatile("int $0x21"))
    FAULT(asm volatile("hlt"))
#ifdef __x86_64__
    FAULT(*(volatile char *)0x8000000000000000)
#endif
    FAULT(feenableexcept(FE_DIVBYZERO); zero = 1 / zero)
    FAULT(feenableexcept(FE_OVERFLOW); huge *= huge)
    FAULT(feenableexcept(FE_INVALID); long_zero /= long_zero; asm volatile("fwait"))
#else
    FAULT(asm volatile("unimp"))
#endif
    if (sigsetjmp(recovery, 1))
        printf("stack overflow: signal %d\n", last.si_signo);
    else
        recurse("");

    on(SIGSEGV, open_page, 0);
    for (int i = 0; i < 300; i++) {
        mprotect(page, 4096, PROT_NONE);
        ++*(volatile long *)page;
    }
    printf("%d %ld\n", count, *(long *)page);
    change_context();
}
