// What the CSRs keep of a write, who may reach them, and PMP in loops that are hot.
#include "board.h"

static volatile word faults, is_quiet;
static volatile unsigned area[2048] __attribute__((aligned(4096)));

word *on_trap(word *registers) {
    word cause = READ(mcause);
    if (cause == USER_CALL) SET(mstatus, MPP);
    else if (faults++, !is_quiet) show("  cause", cause);
    registers[0] = cause == 1 ? registers[1] : after(registers[0]);
    return registers;
}

#define KEEPS(csr, value) (WRITE(csr, value), show(#csr " of " #value, READ(csr)))
#define TRY(code) (print(code "\n"), ({ asm volatile(code : : : "t0", "memory"); }))
#define UPDATE(code, operand) \
    ({ word value = operand; asm volatile(code : "+r"(value)); show(code, value), SHOW(READ(mscratch)); })

static void plain_registers(void) {
    KEEPS(mscratch, -1), KEEPS(mtval, -3), KEEPS(mepc, -2), KEEPS(mcause, 11);
    UPDATE("csrrw %0, mscratch, %0", 0x1234);
    UPDATE("csrrs %0, mscratch, %0", 0x80000001);
    UPDATE("csrrc %0, mscratch, %0", 0x204);
    UPDATE("csrrsi %0, mscratch, 6", 0);
    UPDATE("csrrci %0, mscratch, 19", 0);
    UPDATE("csrrwi %0, mscratch, 31", 0);
    UPDATE("csrrw %0, mscratch, zero", 0);
    KEEPS(mtvec, 0x101), KEEPS(mtvec, 0x202), KEEPS(mtvec, 0x303), KEEPS(mtvec, -4);
    KEEPS(mie, 0x888), KEEPS(mie, 0), KEEPS(mip, 0x888), KEEPS(mcounteren, 5);
    SHOW(READ(misa) >> (__riscv_xlen - 2)), SHOW(READ(misa) & 0x14112d);
}

static void status(void) {
    word fields = MIE | MPIE | MPP | FS | TW;
    for (word bits = 0; bits < 4; bits++) {
        WRITE(mstatus, bits << 13 | (bits & 1) * (MIE | MPP) | (bits >> 1) * (MPIE | TW));
        SHOW(READ(mstatus) & fields), SHOW((long)READ(mstatus) < 0);
    }
    WRITE(mstatus, 0);
    TRY("csrr t0, 3");
    SET(mstatus, 0x4000);
    TRY("csrr t0, 3"), SHOW(READ(mstatus) & FS);
    TRY("csrwi 2, 1"), SHOW(READ(mstatus) & FS);
    // The timer's interrupt is pending from the start, and ends a wfi even with MIE clear.
    WRITE(mie, 1 << TIMER), TRY("wfi"), WRITE(mie, 0);
    SET(mstatus, TW), AS_USER(TRY("wfi"));
    SET(mstatus, MPRV | MPP), AS_USER(0), SHOW(READ(mstatus) & MPP);
    WRITE(mstatus, 0);
}

static void user_mode(void) {
    for (word allowed = 1; allowed < 8; allowed *= 2) {
        WRITE(mcounteren, allowed);
        AS_USER((TRY("rdcycle t0"), TRY("rdtime t0"), TRY("rdinstret t0")));
    }
    WRITE(mscratch, 7);
    AS_USER((TRY("csrw mscratch, sp"), TRY("csrr t0, mepc"), TRY("csrr t0, mhartid"), TRY("csrw cycle, t0")));
    SHOW(READ(mscratch));
}

static void __attribute__((noinline)) sweep(void) {
    for (int n = 0; n < 60000; n++) area[n & 2047] += READ(fflags) + 1;
}

// The same translated loop runs before an entry is set, under it, and after it has gone.
static void hot_protection(void) {
    is_quiet = 1, SET(mstatus, FS);
    WRITE(pmpaddr0, (word)&area[1030] >> 2), WRITE(pmpaddr1, (word)&area[1034] >> 2), WRITE(pmpaddr2, -1);
    static const word configurations[] = { 0x1f0000, 0x1f0900, 0x1f0b11, 0x1f0000 };
    for (int n = 0; n < 4; n++) {
        faults = 0, WRITE(pmpcfg0, configurations[n]);
        AS_USER(sweep());
        sweep();
        SHOW(faults), SHOW(area[1029]), SHOW(area[1030]), SHOW(area[1033]), SHOW(area[1034]);
    }
    // Hot code loses the right to run.
    area[0] = 0x8067;
    asm volatile("fence.i");
    WRITE(pmpaddr0, (word)area >> 2 | 0x1ff);
    for (int rights = 7; rights >= 3; rights -= 4) {
        faults = 0, WRITE(pmpcfg0, 0x1f0018 | rights);
        AS_USER(({ for (int n = 0; n < 3000; n++) ((void (*)(void))area)(); }));
        SHOW(faults);
    }
}

int main(void) {
    plain_registers();
    WRITE(mtvec, trap_entry), open_all_memory();
    status(), user_mode(), hot_protection();
    return 0;
}
