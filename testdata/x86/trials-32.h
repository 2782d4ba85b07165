/* What trials.c needs of 32-bit mode. */
#include <asm/ldt.h>

enum { REGISTERS = 8, REG_PC = REG_EIP, MMAP = SYS_mmap2 };
enum { FS_AREA = 7, GS_AREA = 8, MAX_ERRNO = 4095 };

static const int gpr_in_context[REGISTERS] = { REG_EAX, REG_ECX, REG_EDX, REG_EBX, REG_ESP, REG_EBP, REG_ESI, REG_EDI };

static long call(long number, long a, long b, long c, long d)
{
	__asm__ volatile("push %%ebp; xor %%ebp, %%ebp; int $0x80; pop %%ebp"
			 : "+a"(number) : "b"(a), "c"(b), "d"(c), "S"(d), "D"(-1) : "cc", "memory");
	if (number < 0 && number >= -MAX_ERRNO) __asm__ volatile("int $0x80" : : "a"(SYS_exit_group), "b"(-number));
	return number;
}

/* No trial loads a selector. */
static void read_bases(struct state *state) {}

static int thread_area(int entry, uint32_t base)
{
	struct user_desc area = { entry, base, .limit = 0xfffff, .seg_32bit = 1, .limit_in_pages = 1, .useable = 1 };
	call(SYS_set_thread_area, (long)&area, 0, 0, 0);
	return entry << 3 | 3;
}

static void set_segments(struct state *state, int had_bases, mcontext_t *context)
{
	context->gregs[REG_FS] = thread_area(FS_AREA, state->fs_base);
	context->gregs[REG_GS] = thread_area(GS_AREA, state->gs_base);
}

/* The frames of qemu-i386 7.2 lose some of the x87's state. So it gets only integer code, which must change none. */
static void read_floats(struct state *state, mcontext_t *context) {}
static void set_floats(struct state *state, mcontext_t *context) {}
