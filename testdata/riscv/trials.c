/*
 * Runs code from given register states until it traps, and reports each final state. tests/riscv/qemu.ts is the
 * other end. A signal context sets and reads every register, so the code under test needs no cooperation.
 */
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { MAX_AREAS = 8, SCRATCH_SIZE = 64, EBREAK_SIZE = 4 };

struct registers { uint64_t pc_and_x[32], f[32], fcsr; };
struct area { uint64_t address, size, protection; };

static struct { struct registers registers; uint8_t scratch[SCRATCH_SIZE]; } start;
static struct { struct registers registers; uint64_t signal, address; } end;
static struct registers harness;
static volatile int running;

static void exchange(mcontext_t *context, struct registers *old, const struct registers *new)
{
	memcpy(old->pc_and_x, context->__gregs, sizeof old->pc_and_x);
	memcpy(old->f, context->__fpregs.__d.__f, sizeof old->f);
	old->fcsr = context->__fpregs.__d.__fcsr;
	memcpy(context->__gregs, new->pc_and_x, sizeof new->pc_and_x);
	memcpy(context->__fpregs.__d.__f, new->f, sizeof new->f);
	context->__fpregs.__d.__fcsr = new->fcsr;
}

/* Runs with the trial's gp and tp, so it must use neither. */
static void on_signal(int signal, siginfo_t *info, void *data)
{
	mcontext_t *context = &((ucontext_t *)data)->uc_mcontext;
	if (running) {
		exchange(context, &end.registers, &harness);
		end.signal = signal;
		end.address = (uint64_t)info->si_addr;
	} else {
		exchange(context, &harness, &start.registers);
		harness.pc_and_x[0] += EBREAK_SIZE;
	}
	running = !running;
}

static void run(void)
{
	static uint64_t unused;
	/* The sc drops any reservation that the last run left. */
	asm volatile("sc.d zero, zero, (%0); .option push; .option norvc; ebreak; .option pop" : : "r"(&unused) : "memory");
}

static void receive(void *into, size_t size)
{
	if (fread(into, 1, size, stdin) != size)
		exit(2);
}

static uint64_t receive_word(void)
{
	uint64_t word;
	receive(&word, sizeof word);
	return word;
}

static void send_word(uint64_t word) { fwrite(&word, sizeof word, 1, stdout); }

static struct area receive_area(void)
{
	struct area area;
	receive(&area, sizeof area);
	void *at = (void *)area.address;
	if (mmap(at, area.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != at)
		exit(3);
	receive(at, area.size);
	mprotect(at, area.size, area.protection);
	return area;
}

static void report_and_undo_changes(struct area area, const uint64_t *original)
{
	uint64_t *words = (uint64_t *)area.address;
	for (size_t i = 0; i < area.size / 8; i++) {
		if (words[i] == original[i])
			continue;
		send_word((uint64_t)&words[i]);
		send_word(words[i]);
		words[i] = original[i];
	}
}

int main(void)
{
	static char stack[1 << 16], input[1 << 16], output[1 << 16];
	setvbuf(stdin, input, _IOFBF, sizeof input);
	setvbuf(stdout, output, _IOFBF, sizeof output);
	sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof stack }, NULL);
	const int signals[] = { SIGILL, SIGTRAP, SIGBUS, SIGSEGV };
	for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
		sigaction(signals[i], &(struct sigaction){ .sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK }, NULL);

	void *scratch = (void *)receive_word();
	struct area areas[MAX_AREAS];
	uint64_t *originals[MAX_AREAS], area_count = receive_word();
	for (size_t i = 0; i < area_count; i++) {
		areas[i] = receive_area();
		originals[i] = memcpy(malloc(areas[i].size), (void *)areas[i].address, areas[i].size);
	}

	for (uint64_t trials = receive_word(); trials > 0; trials--) {
		struct area code = receive_area();
		asm volatile("fence.i");
		for (uint64_t starts = receive_word(); starts > 0; starts--) {
			receive(&start, sizeof start);
			memcpy(scratch, start.scratch, SCRATCH_SIZE);
			run();
			fwrite(&end, sizeof end, 1, stdout);
			for (size_t i = 0; i < area_count; i++)
				if (areas[i].protection & PROT_WRITE)
					report_and_undo_changes(areas[i], originals[i]);
			send_word(0);
		}
		munmap((void *)code.address, code.size);
	}
	return 0;
}
