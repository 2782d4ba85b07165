/*
 * Runs code from given register states until it traps, and reports each final state. tests/riscv/qemu.ts is the
 * other end. A signal context sets and reads every register, so the code under test needs no cooperation.
 * Requests and replies have 64-bit words whatever the width of a register.
 */
#include "linux.h"

enum { MAX_AREAS = 8, MAX_AREA_SIZE = 8192, SCRATCH_SIZE = 64, EBREAK_SIZE = 4 };

struct registers { uint64_t pc_and_x[32], f[32], fcsr; };
struct area { uint64_t address, size, protection; };

static struct { struct registers registers; uint8_t scratch[SCRATCH_SIZE]; } start;
static struct { struct registers registers; uint64_t signal, address; } end;
static struct registers harness;
static volatile int running;

static void exchange(struct context *context, struct registers *old, const struct registers *new)
{
	for (int i = 0; i < 32; i++) {
		old->pc_and_x[i] = context->pc_and_x[i];
		old->f[i] = context->f[i];
		context->pc_and_x[i] = new->pc_and_x[i];
		context->f[i] = new->f[i];
	}
	old->fcsr = context->fcsr;
	context->fcsr = new->fcsr;
}

/* Runs with the trial's gp and tp, so it must use neither. */
static void on_signal(int signal, struct signal_info *info, struct context *context)
{
	if (running) {
		exchange(context, &end.registers, &harness);
		end.signal = signal;
		end.address = info->address;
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
	asm volatile("sc.w zero, zero, (%0); .option push; .option norvc; ebreak; .option pop" : : "r"(&unused) : "memory");
}

static uint64_t receive_word(void)
{
	uint64_t word;
	receive(&word, sizeof word);
	return word;
}

static void send_word(uint64_t word) { send(&word, sizeof word); }

static struct area receive_area(void)
{
	struct area area;
	receive(&area, sizeof area);
	void *at = (void *)(word)area.address;
	if (call(MMAP, (word)at, area.size, PROT_READ | PROT_WRITE, MAP_FIXED_ANONYMOUS) != (word)at)
		leave(3);
	receive(at, area.size);
	call(MPROTECT, (word)at, area.size, area.protection, 0);
	return area;
}

static void report_and_undo_changes(struct area area, const uint64_t *original)
{
	uint64_t *words = (uint64_t *)(word)area.address;
	for (size_t i = 0; i < area.size / 8; i++) {
		if (words[i] == original[i])
			continue;
		send_word((word)&words[i]);
		send_word(words[i]);
		words[i] = original[i];
	}
}

void _start(void)
{
	static char stack[1 << 16];
	call(SIGALTSTACK, (word)(word[]){ (word)stack, 0, sizeof stack }, 0, 0, 0);
	const int signals[] = { SIGILL, SIGTRAP, SIGBUS, SIGSEGV };
	const word action[4] = { (word)on_signal, SA_SIGINFO | SA_ONSTACK };
	for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
		call(SIGACTION, signals[i], (word)action, 0, sizeof(uint64_t));

	void *scratch = (void *)(word)receive_word();
	struct area areas[MAX_AREAS];
	static uint64_t originals[MAX_AREAS][MAX_AREA_SIZE / 8];
	uint64_t area_count = receive_word();
	for (size_t i = 0; i < area_count; i++) {
		areas[i] = receive_area();
		memcpy(originals[i], (void *)(word)areas[i].address, areas[i].size);
	}

	for (uint64_t trials = receive_word(); trials > 0; trials--) {
		struct area code = receive_area();
		asm volatile("fence.i");
		for (uint64_t starts = receive_word(); starts > 0; starts--) {
			receive(&start, sizeof start);
			memcpy(scratch, start.scratch, SCRATCH_SIZE);
			run();
			send(&end, sizeof end);
			for (size_t i = 0; i < area_count; i++)
				if (areas[i].protection & PROT_WRITE)
					report_and_undo_changes(areas[i], originals[i]);
			send_word(0);
		}
		call(MUNMAP, code.address, code.size, 0, 0);
	}
	flush();
	leave(0);
}
