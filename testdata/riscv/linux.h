/* What trials.c needs of Linux. Debian has no libc for RV32. */
#include <stddef.h>
#include <stdint.h>

typedef unsigned long word;

enum { READ = 63, WRITE = 64, EXIT = 93, SIGALTSTACK = 132, SIGACTION = 134, MUNMAP = 215, MMAP = 222, MPROTECT = 226 };
enum { SIGILL = 4, SIGTRAP = 5, SIGBUS = 7, SIGSEGV = 11, SA_SIGINFO = 4, SA_ONSTACK = 0x8000000 };
enum { PROT_READ = 1, PROT_WRITE = 2, MAP_FIXED_ANONYMOUS = 0x32 };

struct signal_info { int number, error, code; word address; };

struct context {
	word flags, link, stack[3];
	uint8_t mask[128];
	_Alignas(16) word pc_and_x[32];
	uint64_t f[32];
	uint32_t fcsr;
};

/* The last two arguments are those of an anonymous mmap. */
static word call(word number, word a, word b, word c, word d)
{
	register word a0 asm("a0") = a, a1 asm("a1") = b, a2 asm("a2") = c, a3 asm("a3") = d;
	register word a4 asm("a4") = -1, a5 asm("a5") = 0, a7 asm("a7") = number;
	asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7) : "memory");
	return a0;
}

static void leave(int status) { call(EXIT, status, 0, 0, 0); }

/* Every size here is a multiple of a word. */
void *memcpy(void *to, const void *from, size_t size)
{
	typedef volatile word __attribute__((may_alias)) any;
	for (size_t i = 0; i < size / sizeof(word); i++)
		((any *)to)[i] = ((const any *)from)[i];
	return to;
}

static void transfer(word number, word descriptor, word at, size_t size)
{
	for (long done; size > 0; at += done, size -= done)
		if ((done = call(number, descriptor, at, size, 0)) <= 0)
			leave(2);
}

static void receive(void *into, size_t size) { transfer(READ, 0, (word)into, size); }

static _Alignas(8) char output[1 << 16];
static size_t unsent;

static void flush(void)
{
	transfer(WRITE, 1, (word)output, unsent);
	unsent = 0;
}

static void send(const void *from, size_t size)
{
	if (unsent + size > sizeof output)
		flush();
	memcpy(output + unsent, from, size);
	unsent += size;
}
