/* What trials.c needs of 64-bit mode. */
#include <asm/prctl.h>

enum { REGISTERS = 16, REG_PC = REG_RIP, MMAP = SYS_mmap };
enum { XSAVE_MAGIC_AT = 464, XSAVE_MAGIC = 0x46505853, XSAVE_HEADER_AT = 512, X87_AND_SSE = 3 };

static const int gpr_in_context[REGISTERS] = {
	REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP, REG_RSI, REG_RDI,
	REG_R8,  REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15,
};

static long call(long number, long a, long b, long c, long d)
{
	register long r10 __asm__("r10") = d, r8 __asm__("r8") = -1, r9 __asm__("r9") = 0;
	__asm__ volatile("syscall" : "+a"(number) : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9) : "rcx", "r11", "memory");
	if (number < 0) __asm__ volatile("syscall" : : "a"(SYS_exit_group), "D"(-number));
	return number;
}

/* System calls are most of a trial's cost. Loading a selector can only clear a base. */
static void read_bases(struct state *state)
{
	if (state->fs_base) call(SYS_arch_prctl, ARCH_GET_FS, (long)&state->fs_base, 0, 0);
	if (state->gs_base) call(SYS_arch_prctl, ARCH_GET_GS, (long)&state->gs_base, 0, 0);
}

static void set_segments(struct state *state, int had_bases, mcontext_t *context)
{
	uint16_t fs, gs;
	__asm__ volatile("mov %%fs, %0; mov %%gs, %1" : "=r"(fs), "=r"(gs));
	__asm__ volatile("mov %0, %%ds; mov %0, %%es" : : "r"(0));
	if (!(had_bases | fs | gs | state->fs_base | state->gs_base)) return;
	__asm__ volatile("mov %0, %%fs; mov %0, %%gs" : : "r"(0));
	call(SYS_arch_prctl, ARCH_SET_FS, state->fs_base, 0, 0);
	call(SYS_arch_prctl, ARCH_SET_GS, state->gs_base, 0, 0);
}

static void read_floats(struct state *state, mcontext_t *context)
{
	/* CPUs differ in when they record the last x87 instruction, and in the mask. */
	struct _libc_fpstate *fp = context->fpregs;
	fp->fop = fp->rip = fp->rdp = fp->mxcr_mask = 0;
	for (int i = 0; i < 8; i++) memset((uint8_t *)&fp->_st[i] + 10, 0, 6);
	memcpy(state->fxsave, fp, FXSAVE_USED);
}

static void set_floats(struct state *state, mcontext_t *context)
{
	uint8_t *fp = (uint8_t *)context->fpregs;
	memcpy(fp, state->fxsave, FXSAVE_USED);
	if (*(uint32_t *)(fp + XSAVE_MAGIC_AT) == XSAVE_MAGIC) fp[XSAVE_HEADER_AT] |= X87_AND_SSE;
}
