// The registers of the UART, the PLIC, the CLINT and the finisher, and the device tree. It resets the board once.
#include "board.h"

enum { DATA, IER, IIR, FCR = IIR, LCR, MCR, LSR, MSR, SCR };
enum { LOOPBACK = 0x10, SOURCE = 10, PENDING = 0x1000, ENABLE = 0x2000, THRESHOLD = 0x200000, CLAIM = 0x200004 };

// Printing would disturb the UART, so values wait here.
static struct { const char *label; word value; } notes[200];
static int count;
#define NOTE(expression) (notes[count].label = #expression, notes[count].value = (expression), count++)

static volatile word cause, interrupts;
static int initialised = 1, zeroed;

word *on_trap(word *registers) {
    cause = READ(mcause);
    // This driver never acknowledges the UART's interrupt.
    if ((long)cause < 0) interrupts++, PLIC(CLAIM) = PLIC(CLAIM);
    else registers[0] = after(registers[0]);
    return registers;
}

#define READING(type, address) (cause = 0, *(volatile type *)(address), cause)
#define WRITING(type, address) (cause = 0, *(volatile type *)(address) = 0, cause)
#define IS_PENDING(line) (READ(mip) >> (line) & 1)

static void uart(void) {
    NOTE(UART[IER]), NOTE(UART[IIR]), NOTE(UART[LCR]), NOTE(UART[MCR]), NOTE(UART[LSR]), NOTE(UART[MSR]);
    UART[SCR] = 0xa5, NOTE(UART[SCR]);
    UART[LCR] = 0x83, NOTE(UART[DATA]), NOTE(UART[IER]);
    UART[DATA] = 1, UART[IER] = 0, NOTE(UART[DATA]), UART[LCR] = 3, NOTE(UART[LCR]);
    UART[IER] = 0xf2, NOTE(UART[IER]), NOTE(UART[IIR]), NOTE(UART[IIR]);
    for (int lines = 1; lines < 16; lines *= 2) UART[MCR] = LOOPBACK | lines, NOTE(UART[MSR]);

    UART[IER] = 7, UART[DATA] = 'a', NOTE(UART[IIR]), NOTE(UART[LSR]);
    UART[DATA] = 'b', NOTE(UART[IIR]), NOTE(UART[LSR]), NOTE(UART[LSR]), NOTE(UART[IIR]);
    NOTE(UART[DATA]), NOTE(UART[DATA]), NOTE(UART[IIR]), NOTE(UART[IIR]);
    UART[FCR] = 0x41, NOTE(UART[IIR]), NOTE(UART[IIR]);
    for (int n = 0; n < 17; n++) UART[DATA] = n + 1;
    NOTE(UART[IIR]), NOTE(UART[LSR]);
    word sum = 0;
    while (UART[LSR] & 1) sum += UART[DATA];
    NOTE(sum), NOTE(UART[DATA]);
    UART[DATA] = 'c', UART[FCR] = 3, NOTE(UART[LSR]);
    UART[IER] = UART[FCR] = 0;
}

// The UART is still looped back.
static void plic(void) {
    UART[IER] = 2, NOTE(PLIC(PENDING)), NOTE(PLIC(CLAIM));
    PLIC(ENABLE) = 1 << SOURCE, NOTE(PLIC(ENABLE)), NOTE(IS_PENDING(EXTERNAL));
    PLIC(4 * SOURCE) = 3, NOTE(PLIC(4 * SOURCE));
    for (int threshold = 4; threshold > 1; threshold--)
        PLIC(THRESHOLD) = threshold, NOTE(PLIC(THRESHOLD)), NOTE(IS_PENDING(EXTERNAL));
    NOTE(PLIC(CLAIM)), NOTE(PLIC(CLAIM)), NOTE(PLIC(PENDING)), NOTE(IS_PENDING(EXTERNAL));
    UART[DATA] = 0, NOTE(IS_PENDING(EXTERNAL));
    PLIC(CLAIM) = SOURCE, NOTE(IS_PENDING(EXTERNAL));
    PLIC(4) = 0xf, NOTE(PLIC(4));

    WRITE(mie, 1 << EXTERNAL), SET(mstatus, MIE), NOTE(interrupts);
    UART[DATA] = 0;
    while (interrupts < 2);
    CLEAR(mstatus, MIE), NOTE(interrupts);
    UART[IER] = 0, UART[DATA], UART[MCR] = 0;
}

static void clint(void) {
    MSIP = 3, NOTE(MSIP), NOTE(IS_PENDING(SOFTWARE)), MSIP = 0, NOTE(IS_PENDING(SOFTWARE));
    set_timer(5ull << 32 | 7), NOTE(MTIMECMP[0]), NOTE(*(volatile word *)MTIMECMP), NOTE(IS_PENDING(TIMER));
    MTIME[1] = 6, NOTE(now() >> 32), NOTE(IS_PENDING(TIMER));
    NOTE(READING(char, MTIME)), NOTE(READING(short, MTIMECMP)), NOTE(READING(word, MTIME)), NOTE(WRITING(char, &MSIP));
    NOTE(READING(word, &MSIP)), NOTE(READING(char, &PLIC(4))), NOTE(WRITING(word, &PLIC(8))), NOTE(READING(int, UART + MCR));
    NOTE(WRITING(char, &FINISHER)), NOTE(WRITING(short, &FINISHER)), NOTE(WRITING(word, &FINISHER));
    NOTE(READING(char, UART + 0x100)), NOTE(READING(int, 0x88000000)), NOTE(READING(int, 0x87fffffc));
}

static word cell(const unsigned char *at) {
    return (word)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

static int starts_with(const char *text, const char *start) {
    while (*start && *text == *start) text++, start++;
    return !*start;
}

static void show_property(const unsigned char *tree, const char *node, const char *property) {
    enum { BEGIN_NODE = 1, PROPERTY = 3, END = 9 };
    const char *names = (const char *)tree + cell(tree + 12), *within = "";
    for (const unsigned char *at = tree + cell(tree + 8); cell(at) != END;) {
        word token = cell(at), size = 0;
        at += 4;
        if (token == BEGIN_NODE)
            for (within = (const char *)at; at[size++];);
        if (token == PROPERTY) {
            size = cell(at), at += 8;
            if (starts_with(within, node) && starts_with(names + cell(at - 4), property)) {
                print(within), put(' '), print(property);
                for (word n = 0; n < size; n++) put(' '), print_hex(at[n]);
                put('\n');
            }
        }
        at += (size + 3) & ~3;
    }
}

int main(word hart, const unsigned char *tree) {
    volatile word *boots = (word *)0x80400000;
    SHOW(*boots), SHOW(initialised++), SHOW(zeroed++), SHOW(UART[SCR]), SHOW(READ(mstatus) & MIE);
    if (++*boots > 1) return 0;
    WRITE(mtvec, trap_entry);
    uart(), plic(), clint();
    for (int n = 0; n < count; n++) show(notes[n].label, notes[n].value);

    show_property(tree, "memory", "reg"), show_property(tree, "cpus", "timebase-frequency");
    show_property(tree, "chosen", "stdout-path"), show_property(tree, "plic", "reg"), show_property(tree, "clint", "reg");
    show_property(tree, "serial", "reg"), show_property(tree, "serial", "compatible"), show_property(tree, "serial", "interrupts");
    WRITE(mie, 0), SET(mstatus, MIE);
    FINISHER = 0x7777;
    for (;;);
}
