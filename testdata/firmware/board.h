// qemu's virt board, for our test firmware.
typedef unsigned long word;
typedef unsigned long long u64;

#define READ(csr) ({ word value; asm volatile("csrr %0, " #csr : "=r"(value)); value; })
#define WRITE(csr, value) ({ asm volatile("csrw " #csr ", %0" : : "r"((word)(value)) : "memory"); })
#define SET(csr, bits) ({ asm volatile("csrs " #csr ", %0" : : "r"((word)(bits)) : "memory"); })
#define CLEAR(csr, bits) ({ asm volatile("csrc " #csr ", %0" : : "r"((word)(bits)) : "memory"); })
#define WFI() ({ asm volatile("wfi" : : : "memory"); })
#define ECALL() ({ asm volatile("ecall" : : : "memory"); })
// The handler has to come back from the call in machine mode.
#define AS_USER(work) \
    ({ CLEAR(mstatus, MPP); asm volatile("la t0, 1f; csrw mepc, t0; mret; 1:" : : : "t0", "memory"); work; ECALL(); })

enum { MIE = 8, MPIE = 0x80, MPP = 0x1800, FS = 0x6000, MPRV = 0x20000, TW = 0x200000 };
enum { USER_CALL = 8 };
enum { SOFTWARE = 3, TIMER = 7, EXTERNAL = 11 };

#define UART ((volatile unsigned char *)0x10000000)
#define PLIC(offset) (*(volatile unsigned *)(0x0c000000ul + (offset)))
#define MSIP (*(volatile unsigned *)0x2000000)
#define MTIMECMP ((volatile unsigned *)0x2004000)
#define MTIME ((volatile unsigned *)0x200bff8)
#define FINISHER (*(volatile unsigned *)0x100000)
#define MILLISECOND 10000

void trap_entry(void);

static inline void put(char c) {
    while (!(UART[5] & 0x20));
    UART[0] = c;
}

static inline void print(const char *text) {
    while (*text) put(*text++);
}

static inline void print_hex(word value) {
    if (value >> 4) print_hex(value >> 4);
    put("0123456789abcdef"[value & 15]);
}

static inline void show(const char *label, word value) {
    print(label), print(": "), print_hex(value), put('\n');
}
#define SHOW(expression) show(#expression, (word)(expression))

static inline word after(word pc) {
    return pc + ((*(unsigned short *)pc & 3) == 3 ? 4 : 2);
}

static inline void open_all_memory(void) {
    WRITE(pmpaddr0, -1), WRITE(pmpcfg0, 0x1f);
}

static inline u64 now(void) {
    unsigned high, low;
    do high = MTIME[1], low = MTIME[0];
    while (high != MTIME[1]);
    return (u64)high << 32 | low;
}

static inline void set_timer(u64 time) {
    MTIMECMP[1] = -1, MTIMECMP[0] = time, MTIMECMP[1] = time >> 32;
}
