// A static RV32 Linux program with no libc. It faults two calls deep, or with PRIVILEGED at an instruction of machine mode.
long words[2] = {-2, 0x80001234};

__attribute__((noipa)) void store(long *place) {
#ifdef PRIVILEGED
    asm volatile("csrr zero, mhartid");
#endif
    *place = 1;
}

__attribute__((noipa)) long outer(long *place) { return store(place), words[0]; }

void _start(void) {
    for (;;) outer(0);
}
