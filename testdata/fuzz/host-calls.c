// Firmware that reads a script from its input, and makes the semihosting calls and HTIF commands in it.
typedef unsigned long word;
typedef unsigned long long u64;

volatile u64 tohost __attribute__((section(".tohost"))), fromhost __attribute__((section(".tohost")));

// scripts/fuzz/host-calls.js has the same layout.
enum { SEMIHOSTING, WHOLE, LOW_HALF, HIGH_HALF, ANSWER };
struct step { u64 kind, operation, parameter; };
#define SCRIPT ((struct step *)0x80100000)
#define SCRIPT_BYTES 0x4000
#define STEPS 64

static __attribute__((noinline, aligned(16))) void semihost(word operation, word parameter) {
    register word a0 asm("a0") = operation, a1 asm("a1") = parameter;
    asm volatile(".option push; .option norvc; slli zero, zero, 31; ebreak; srai zero, zero, 7; .option pop"
                 : "+r"(a0) : "r"(a1) : "memory");
}

int main(void) {
    word read[] = {0, (word)SCRIPT, SCRIPT_BYTES};
    semihost(6, (word)read);
    for (struct step *step = SCRIPT; step < SCRIPT + STEPS; step++) {
        if (step->kind == SEMIHOSTING) semihost(step->operation, step->parameter);
        else if (step->kind == WHOLE) tohost = step->parameter;
        else if (step->kind != ANSWER) ((volatile unsigned *)&tohost)[step->kind == HIGH_HALF] = step->parameter;
        else if (fromhost) fromhost = 0;
    }
    return 0;
}
