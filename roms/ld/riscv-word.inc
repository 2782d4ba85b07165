// What tells RV32's assembly from RV64's: a word's size, and the instructions for a word and for half of one.

#if __riscv_xlen == 64
#define WORD_SHIFT 3
#define LOAD ld
#define STORE sd
#define LOAD_HALF lwu
#else
#define WORD_SHIFT 2
#define LOAD lw
#define STORE sw
#define LOAD_HALF lhu
#endif

#define WORD (1 << WORD_SHIFT)
