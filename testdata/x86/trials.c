/*
 * Runs pieces of machine code from given states, and reports the state at the signal that ends each.
 * tests/x86/native.ts writes the request and reads the reply. All numbers are 64-bit words.
 *
 *   request   count, area...; then to the end: area (the code), count, start...
 *   area      address, size, permissions, bytes
 *   start     state, count, (address, size, bytes padded to whole words)...
 *   reply     for each start: state, signal, its code, fault address, (address, changed word)..., 0
 *
 * The signal handler is the main loop: it swaps the next state into its context and returns to it. It runs with the
 * trial's segment bases, so it calls nothing that uses thread-local storage.
 */
#define _GNU_SOURCE
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <ucontext.h>

enum { FXSAVE_USED = 416, RESUME_FLAG = 1 << 16, MAX_AREAS = 8, MAX_AREA_SIZE = 1 << 18 };

struct state {
	uint64_t gpr[16], rflags, fs_base, gs_base, pc;
	uint8_t fxsave[FXSAVE_USED];
};

struct area {
	uint64_t *at, size, permissions, first[MAX_AREA_SIZE / 8];
};

#ifdef __x86_64__
#include "trials-64.h"
#else
#include "trials-32.h"
#endif

static struct area data[MAX_AREAS], code;
static uint64_t data_count, starts_left;
static struct state state;
static uint8_t input[1 << 16], output[1 << 16], signal_stack[1 << 18];
static size_t input_at, input_end, output_end;

static void flush(void)
{
	for (size_t done = 0; done < output_end;) done += call(SYS_write, 1, (long)(output + done), output_end - done, 0);
	output_end = 0;
}

static void put(const void *from, size_t size)
{
	if (output_end + size > sizeof output) flush();
	memcpy(output + output_end, from, size);
	output_end += size;
}

static void put_word(uint64_t word) { put(&word, sizeof word); }

/* The end of the request ends the program. */
static void get(void *to, size_t size)
{
	while (size > 0) {
		if (input_at == input_end) {
			input_at = 0;
			input_end = call(SYS_read, 0, (long)input, sizeof input, 0);
			if (input_end == 0) flush(), call(SYS_exit_group, 0, 0, 0, 0);
		}
		size_t piece = size < input_end - input_at ? size : input_end - input_at;
		memcpy(to, input + input_at, piece);
		to += piece, input_at += piece, size -= piece;
	}
}

static uint64_t get_word(void)
{
	uint64_t word;
	get(&word, sizeof word);
	return word;
}

static void get_area(struct area *area)
{
	area->at = (uint64_t *)(uintptr_t)get_word();
	area->size = get_word();
	area->permissions = get_word();
	if (area->size > MAX_AREA_SIZE) call(SYS_exit_group, 1, 0, 0, 0);
	get(area->first, area->size);
	call(MMAP, (long)area->at, area->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED);
	memcpy(area->at, area->first, area->size);
	call(SYS_mprotect, (long)area->at, area->size, area->permissions, 0);
}

/* Reports the changed words, and puts the first ones back. */
static void put_changes(struct area *area)
{
	enum { CHUNK = 64 };
	for (size_t chunk = 0; chunk < area->size / 8; chunk += CHUNK) {
		if (memcmp(area->at + chunk, area->first + chunk, 8 * CHUNK) == 0) continue;
		for (size_t i = chunk; i < chunk + CHUNK; i++) {
			if (area->at[i] == area->first[i]) continue;
			put_word((uintptr_t)&area->at[i]);
			put_word(area->at[i]);
			area->at[i] = area->first[i];
		}
	}
}

static void put_outcome(siginfo_t *info, mcontext_t *context)
{
	for (int i = 0; i < REGISTERS; i++) state.gpr[i] = (uintptr_t)context->gregs[gpr_in_context[i]];
	state.rflags = context->gregs[REG_EFL] & ~RESUME_FLAG;
	state.pc = (uintptr_t)context->gregs[REG_PC];
	read_bases(&state);
	read_floats(&state, context);
	put(&state, sizeof state);
	put_word(info->si_signo);
	put_word(info->si_code);
	put_word((uintptr_t)info->si_addr);
	for (uint64_t i = 0; i < data_count; i++)
		if (data[i].permissions & PROT_WRITE) put_changes(&data[i]);
	put_word(0);
}

static void get_start(mcontext_t *context)
{
	while (starts_left == 0) {
		if (code.at) call(SYS_munmap, (long)code.at, code.size, 0, 0);
		get_area(&code);
		starts_left = get_word();
	}
	starts_left--;
	if (code.permissions & PROT_WRITE) memcpy(code.at, code.first, code.size);
	int had_bases = state.fs_base || state.gs_base;
	get(&state, sizeof state);
	for (uint64_t count = get_word(), padding; count > 0; count--) {
		void *address = (void *)(uintptr_t)get_word();
		uint64_t size = get_word();
		get(address, size);
		get(&padding, -size % 8);
	}
	for (int i = 0; i < REGISTERS; i++) context->gregs[gpr_in_context[i]] = state.gpr[i];
	context->gregs[REG_EFL] = state.rflags;
	context->gregs[REG_PC] = state.pc;
	set_segments(&state, had_bases, context);
	set_floats(&state, context);
}

/* qemu-user 7.2 enters a handler with a misaligned stack. */
__attribute__((force_align_arg_pointer)) static void on_signal(int signal, siginfo_t *info, void *context)
{
	/* A handler inherits AC, NT and ID. */
	__asm__ volatile("push $0x202; popf" : : : "cc", "memory");
	if (code.at) put_outcome(info, &((ucontext_t *)context)->uc_mcontext);
	get_start(&((ucontext_t *)context)->uc_mcontext);
}

int main(void)
{
	static const int signals[] = { SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV };
	struct sigaction action = { .sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK };
	sigfillset(&action.sa_mask);
	sigaltstack(&(stack_t){ .ss_sp = signal_stack, .ss_size = sizeof signal_stack }, 0);
	for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &action, 0);
	data_count = get_word();
	for (uint64_t i = 0; i < data_count; i++) get_area(&data[i]);
	state.fs_base = 1; /* libc has set one */
	__builtin_trap();
}
