/* Dispositions, masks, queues, alternate stacks and what a frame keeps. */
#include "signals.h"
#include <limits.h>
#include <fenv.h>
#include <unwind.h>

static char order[64], alternate[65536];
static volatile int flag, tries;

static void note(int signal, siginfo_t *info, void *context)
{
    sprintf(order + strlen(order), " %d:%d", signal, info->si_code == SI_QUEUE ? info->si_value.sival_int : -1);
}

static void nest(int signal, siginfo_t *info, void *context)
{
    int mine = count++;
    if (mine == 0)
        raise(signal);
    printf("handler %d sees %d calls, blocked %d %d\n", mine, count, is_blocked(signal), is_blocked(SIGHUP));
}

static void add_to_mask(int signal, siginfo_t *info, void *context)
{
    sigset_t *mask = &((ucontext_t *)context)->uc_sigmask;
    SHOW(sigismember(mask, SIGHUP));
    SHOW(sigismember(mask, signal));
    sigaddset(mask, SIGUSR2);
}

static void look_at_stack(int signal, siginfo_t *info, void *context)
{
    stack_t now, saved = ((ucontext_t *)context)->uc_stack;
    char *here = __builtin_frame_address(0);
    sigaltstack(0, &now);
    printf("on it %d, flags %d, saved %d %zu, aligned %d\n", here > alternate && here < alternate + sizeof alternate,
           now.ss_flags, saved.ss_sp == alternate, saved.ss_size, (uintptr_t)__builtin_dwarf_cfa() % 16 == 0);
    SHOW(sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, 0));
}

static void spoil_floats(int signal, siginfo_t *info, void *context)
{
    volatile double zero = 0;
    volatile long double third = 1;
    fesetround(FE_TOWARDZERO);
    zero = 1 / zero;
    third /= 3;
}

static void interrupted(void);

static _Unwind_Reason_Code visit(struct _Unwind_Context *frame, void *unused)
{
    flag |= _Unwind_GetRegionStart(frame) == (uintptr_t)interrupted;
    return _URC_NO_REASON;
}

static void unwind(int signal, siginfo_t *info, void *context)
{
    _Unwind_Backtrace(visit, 0);
    count = flag || ++tries == 50;
}

__attribute__((noipa)) static void interrupted(void)
{
    tick(2);
    while (!count)
        ;
    tick(0);
    SHOW(flag);
}

static void senders(void)
{
    on(SIGUSR1, record, 0);
    SHOW(kill(getpid(), SIGUSR1));
    printf("%d %d %d %d %d\n", count, last.si_signo, last.si_code, last.si_pid == getpid(), last.si_uid == getuid());
    SHOW(raise(SIGUSR1) + last.si_code);
    SHOW(sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = (void *)(ULONG_MAX / 3)}));
    printf("%d %d\n", last.si_code, last.si_value.sival_ptr == (void *)(ULONG_MAX / 3));
    SHOW(kill(getpid(), 0));
    SHOW(kill(getpid(), 65));
    SHOW(syscall(SYS_tgkill, getpid(), 0, SIGUSR1));
    SHOW(sigaction(SIGKILL, &(struct sigaction){.sa_handler = SIG_IGN}, 0));

    int ends[2];
    on(SIGPIPE, record, 0);
    SHOW(pipe(ends) + close(ends[0]));
    SHOW(write(ends[1], "x", 1));
    printf("%d %d %d\n", count, last.si_signo, last.si_code);
}

static void flags(void)
{
    struct sigaction action = {.sa_sigaction = nest, .sa_flags = SA_SIGINFO, .sa_mask = *only(SIGHUP)};
    count = 0;
    sigaction(SIGUSR1, &action, 0);
    raise(SIGUSR1);
    on(SIGUSR1, nest, SA_NODEFER);
    raise(SIGUSR1);
    on(SIGUSR1, record, SA_RESETHAND);
    raise(SIGUSR1);
    sigaction(SIGUSR1, 0, &action);
    SHOW(count && action.sa_handler == SIG_DFL);

    on(SIGUSR1, add_to_mask, 0);
    block(SIGHUP);
    raise(SIGUSR1);
    printf("%d %d %d\n", is_blocked(SIGHUP), is_blocked(SIGUSR1), is_blocked(SIGUSR2));
    sigprocmask(SIG_SETMASK, only(0), 0);
}

static void queues(void)
{
    int signals[] = {SIGRTMIN + 1, SIGUSR2, SIGRTMIN, SIGRTMIN + 1, SIGUSR2, SIGUSR1};
    struct sigaction action = {.sa_sigaction = note, .sa_flags = SA_SIGINFO};
    sigfillset(&action.sa_mask);
    for (int i = 0; i < 6; i++) {
        sigaction(signals[i], &action, 0);
        block(signals[i]);
        sigqueue(getpid(), signals[i], (union sigval){i});
    }
    SHOW(is_pending(SIGRTMIN));
    sigprocmask(SIG_SETMASK, only(0), 0);
    puts(order);

    block(SIGUSR1);
    raise(SIGUSR1);
    signal(SIGUSR1, SIG_IGN);
    SHOW(is_pending(SIGUSR1));
    on(SIGUSR1, record, 0);
    sigqueue(getpid(), SIGUSR1, (union sigval){7});
    SHOW(sigwaitinfo(only(SIGUSR1), &last));
    SHOW(last.si_value.sival_int);
    SHOW(sigtimedwait(only(SIGUSR1), 0, &(struct timespec){0, 1000}));
    raise(SIGUSR1);
    SHOW(sigsuspend(only(0)));
    printf("%d %d\n", count, is_blocked(SIGUSR1));
    unblock(SIGUSR1);
}

static void stacks(void)
{
    SHOW(sigaltstack(&(stack_t){alternate, 0, 100}, 0));
    SHOW(sigaltstack(&(stack_t){alternate, 8, sizeof alternate}, 0));
    SHOW(sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, 0));
    on(SIGUSR1, look_at_stack, 0);
    raise(SIGUSR1);
    on(SIGUSR1, look_at_stack, SA_ONSTACK);
    raise(SIGUSR1);
}

static void contexts(void)
{
    on(SIGUSR1, spoil_floats, 0);
    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
    raise(SIGUSR1);
    SHOW(fegetround() == FE_UPWARD);
    SHOW(fetestexcept(FE_ALL_EXCEPT));
    fesetround(FE_TONEAREST);

    /* Handlers arrive at any instruction of a hot loop, and its result stays the same. */
    on(SIGALRM, spoil_floats, 0);
    tick(1);
    double sum = 0;
    unsigned long long hash = 1;
    for (int i = 1; i < 8000000; i++) {
        sum += 1.0 / i;
        hash = hash * 31 + (hash >> 60 < 7 ? i : 3);
    }
    tick(0);
    printf("%a %llx\n", sum, hash);

    on(SIGALRM, unwind, 0);
    interrupted();
}

int main(void)
{
    senders();
    flags();
    queues();
    stacks();
    contexts();
}
