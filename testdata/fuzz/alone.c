// A program without a libc. It crashes a few calls deep, or executes EXECUTES and exits with the error number.
static long call(long number, long first, long second) {
#ifdef __riscv
  register long a7 __asm__("a7") = number, a0 __asm__("a0") = first, a1 __asm__("a1") = second, a2 __asm__("a2") = 0;
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a7), "r"(a1), "r"(a2) : "memory");
  return a0;
#define EXECVE 221
#define EXIT 93
#else
  __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(0L) : "rcx", "r11", "memory");
  return number;
#define EXECVE 59
#define EXIT 60
#endif
}

volatile int depth = 5, *volatile nowhere;

int descend(int left) __asm__("_ZN4deep7descendIJiPKcEEEiDpT_");
__attribute__((noinline)) int descend(int left) {
  volatile char frame[40] = {left};
  return (left ? descend(left - 1) : *nowhere) + frame[0];
}

void _start(void) {
#ifdef EXECUTES
  char *arguments[] = {EXECUTES, 0};
  call(EXIT, -call(EXECVE, (long)EXECUTES, (long)arguments), 0);
#endif
  call(EXIT, descend(depth), 0);
}
