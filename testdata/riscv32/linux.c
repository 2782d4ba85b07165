// Makes the system calls whose form is RV32's own, by the kernel's headers alone, and prints what they give.
#include <asm/sigcontext.h>
#include <asm/signal.h>
#include <asm/siginfo.h>
#include <asm/stat.h>
#include <asm/statfs.h>
#include <asm/ucontext.h>
#include <asm/unistd.h>
#include <linux/auxvec.h>
#include <linux/eventpoll.h>
#include <linux/fcntl.h>
#include <linux/futex.h>
#include <linux/mman.h>
#include <linux/resource.h>
#include <linux/stat.h>
#include <linux/time.h>
#include <linux/uio.h>
#include <linux/wait.h>

#define FAR 0x180003000LL
/** Past the end of a 32-bit time. */
#define YEAR_2100 4102444800LL
#define PAIR(value) (long)(value), (long)((long long)(value) >> 32)

#define CALL(name, ...) CALL_(__NR_##name, __VA_ARGS__, 0, 0, 0, 0, 0)
#define CALL_(...) FIRST_SIX(__VA_ARGS__)
#define FIRST_SIX(n, a, b, c, d, e, f, ...) call(n, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SHOW(...) show(#__VA_ARGS__, (__VA_ARGS__))

static long call(long number, long a, long b, long c, long d, long e, long f) {
  register long a0 asm("a0") = a, a1 asm("a1") = b, a2 asm("a2") = c, a3 asm("a3") = d, a4 asm("a4") = e,
                   a5 asm("a5") = f, a7 asm("a7") = number;
  asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7) : "memory");
  return a0;
}

static void show(const char *label, unsigned long long value) {
  char digits[19] = {':', ' ', [18] = '\n'};
  for (int at = 17; at >= 2; at--, value >>= 4) digits[at] = "0123456789abcdef"[value & 15];
  struct iovec parts[] = {{(char *)label, 0}, {digits, sizeof digits}};
  while (label[parts[0].iov_len]) parts[0].iov_len++;
  CALL(writev, 1, parts, 2);
}

static struct statx status;

static void start_up(unsigned long *stack) {
  SHOW((long)stack % 16);
  for (stack += stack[0] + 2; *stack++;) {}
  unsigned long values[32];
  for (; stack[0] != AT_NULL; stack += 2)
    if (stack[0] < 32) values[stack[0]] = stack[1];
  SHOW(values[AT_PHDR]), SHOW(values[AT_PHENT]), SHOW(values[AT_ENTRY]), SHOW(values[AT_HWCAP]);
}

static void large_offsets(int file) {
  long long position = 0;
  int word = 0;
  struct iovec part = {&word, 4};
  SHOW(CALL(pwrite64, file, "abcdefgh", 8, PAIR(FAR)));
  SHOW(CALL(pread64, file, &word, 4, PAIR(FAR + 1)), word);
  SHOW(CALL(pwritev, file, &part, 1, PAIR(FAR + 8)));
  SHOW(CALL(preadv, file, &part, 1, PAIR(FAR + 6)), word);
  SHOW(CALL(pread64, file, &word, 4, PAIR(-1)));
  SHOW(CALL(llseek, file, -1, -2, &position, 2)), SHOW(position);
  SHOW(CALL(llseek, file, 1, 0x80000000, &position, 0), position);
  CALL(pwrite64, file, "near", 4, PAIR(8192));
  SHOW(*(int *)CALL(mmap2, 0, 4096, PROT_READ, MAP_SHARED, file, 2));
  position = FAR;
  SHOW(CALL(sendfile64, 1, file, &position, 8)), SHOW(position);
  SHOW(CALL(fadvise64_64, file, PAIR(FAR), PAIR(1), 0));
  SHOW(CALL(ftruncate64, file, PAIR(2 * FAR)), CALL(statx, file, "", AT_EMPTY_PATH, STATX_ALL, &status), status.stx_size);
  SHOW(CALL(truncate64, "file", PAIR(FAR)), CALL(statx, file, "", AT_EMPTY_PATH, STATX_ALL, &status), status.stx_size);
  SHOW(CALL(fallocate, file, 0, PAIR(FAR + 5), PAIR(6)));

  // Only qemu has this call.
  struct stat64 old;
  SHOW(call(80, file, (long)&old, 0, 0, 0, 0), old.st_size), SHOW(old.st_mode);
  struct statfs64 space;
  SHOW(CALL(fstatfs64, file, sizeof space, &space), space.f_namelen);
  SHOW(CALL(statfs64, ".", sizeof space, &space), space.f_namelen);
}

/** The structures are on the stack, whose addresses may be negative as a `long`. */
static void locks(int file) {
  struct flock64 far = {F_WRLCK, 0, FAR, FAR}, any = {F_RDLCK};
  struct flock near = {F_WRLCK, 0, 10, 20};
  int other = CALL(openat, AT_FDCWD, "file", O_RDWR | O_LARGEFILE);
  SHOW(CALL(fcntl64, file, F_SETLK64, &far));
  SHOW(CALL(fcntl64, other, F_OFD_GETLK, &any), any.l_start), SHOW(any.l_len);
  far.l_type = F_UNLCK;
  SHOW(CALL(fcntl64, file, F_SETLKW64, &far));
  SHOW(CALL(fcntl64, file, F_SETLK, &near));
  any.l_start = any.l_len = any.l_pid = 0;
  SHOW(CALL(fcntl64, other, F_OFD_GETLK, &any), any.l_start), SHOW(any.l_len);
}

static void times(int file) {
  struct __kernel_timespec now, brief = {0, 1000}, both[] = {{YEAR_2100, 5000}, {YEAR_2100 + 1, 7000}};
  SHOW(CALL(clock_gettime64, CLOCK_REALTIME, &now), now.tv_sec >> 30), SHOW(now.tv_nsec >> 30);
  SHOW(CALL(clock_nanosleep_time64, CLOCK_MONOTONIC, 0, &brief));
  SHOW(CALL(utimensat_time64, AT_FDCWD, "file", both));
  SHOW(CALL(statx, file, "", AT_EMPTY_PATH, STATX_ALL, &status), status.stx_mtime.tv_sec);
  int word = 0;
  SHOW(CALL(futex_time64, &word, FUTEX_WAIT, 0, &brief));
  SHOW(CALL(pselect6_time64, 0, 0, 0, 0, &brief));
  SHOW(CALL(ppoll_time64, 0, 0, &brief));

  struct __kernel_itimerspec setting = {{FAR, 3}, {FAR, 0}}, read;
  int timer = CALL(timerfd_create, CLOCK_MONOTONIC);
  SHOW(CALL(timerfd_settime64, timer, 0, &setting));
  SHOW(CALL(timerfd_gettime64, timer, &read), read.it_interval.tv_sec), SHOW(read.it_interval.tv_nsec);
  // This one kept its 32-bit fields.
  struct __kernel_old_itimerval interval = {{7, 8}, {100, 0}}, before;
  CALL(setitimer, ITIMER_REAL, &interval);
  SHOW(CALL(getitimer, ITIMER_REAL, &before), before.it_interval.tv_sec), SHOW(before.it_interval.tv_usec);

  struct epoll_event event = {EPOLLOUT, FAR}, found;
  int poller = CALL(epoll_create1, 0), counter = CALL(eventfd2, 0);
  CALL(epoll_ctl, poller, EPOLL_CTL_ADD, counter, &event);
  SHOW(CALL(epoll_pwait, poller, &found, 1), found.data);
}

static void handle(int signal, siginfo_t *info, struct ucontext *context) {
  struct sigcontext *saved = &context->uc_mcontext;
  SHOW(signal), SHOW(info->si_code), SHOW((unsigned long)info->si_addr);
  SHOW((char *)context - (char *)info), SHOW(context->uc_sigmask.sig[0]), SHOW(context->uc_sigmask.sig[1]);
  SHOW(context->uc_stack.ss_size), SHOW(saved->sc_regs.t6), SHOW(saved->sc_fpregs.d.f[31]);
  SHOW(saved->sc_fpregs.d.fcsr);
  saved->sc_regs.pc += 4;
  saved->sc_regs.t6 = 0x87654321;
}

static void signals(void) {
  static char room[16384];
  stack_t alternate = {room, 0, sizeof room};
  struct sigaction action = {(void *)handle, SA_SIGINFO | SA_ONSTACK};
  sigset_t blocked = {{1 << (SIGUSR1 - 1) | 1 << (SIGCHLD - 1), 0x100}};
  CALL(sigaltstack, &alternate);
  CALL(rt_sigaction, SIGSEGV, &action, 0, sizeof blocked);
  CALL(rt_sigprocmask, SIG_BLOCK, &blocked, 0, sizeof blocked);
  register unsigned long t6 asm("t6") = 0xfffff004;
  asm volatile("fcvt.d.wu ft11, t6; fscsr %1; lw t6, 0(t6)" : "+r"(t6) : "r"(0x21) : "ft11", "memory");
  unsigned long after = t6;
  SHOW(after);

  siginfo_t info;
  struct __kernel_timespec brief = {0, 1000};
  SHOW(CALL(rt_sigtimedwait_time64, &blocked, &info, &brief, sizeof blocked));
  long child = CALL(clone, SIGCHLD);
  if (child == 0) CALL(exit, 7);
  SHOW(CALL(waitid, P_PID, child, &info, WEXITED), info.si_status), SHOW(info.si_pid == child);
}

void run(unsigned long *stack) {
  int file = CALL(openat, AT_FDCWD, "file", O_RDWR | O_CREAT | O_LARGEFILE, 0600);
  start_up(stack);
  large_offsets(file);
  locks(file);
  times(file);
  signals();
  SHOW(CALL(mmap2, 0, 3 << 29, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1) & 0xfff);
  // RV64's clock_gettime and wait4.
  SHOW(call(113, 0, 0, 0, 0, 0, 0)), SHOW(call(260, 0, 0, 0, 0, 0, 0));
  // qemu 7.2 cuts this offset to 32 bits, so the result stays out of the output.
  CALL(pwrite64, file, "\3", 1, PAIR(FAR));
  char *far = (char *)CALL(mmap2, 0, 4096, PROT_READ, MAP_SHARED, file, FAR / 4096);
  CALL(exit_group, *far);
}

asm(".globl _start; _start: mv a0, sp; j run");
