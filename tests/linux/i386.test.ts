// What only i386 has of Linux. The other files here run the common programs for it.
import { WINDOW_SIZE } from "../../memory/window.js";
import {
  compile,
  describeWith,
  i386,
  runElfhost,
  runReference,
  scratchFolder,
} from "../support/toolchain.js";

describeWith(i386.tools, "an i386 program", () => {
  const program = () => compile({ sources: ["linux/i386-calls.c"], flags: ["-O1", "-static"] }, i386);
  const assemble = (code: string, ...flags: string[]) =>
    compile({ code, language: "assembly", flags: ["-nostdlib", "-static", ...flags] }, i386);

  test("gets the reference's results from the old calls", () => {
    const expected = runReference(program(), [], { target: i386, cwd: scratchFolder() });
    expect(expected).toMatchObject({ status: 0, stderr: "" });
    expect(runElfhost(["run", program()], { cwd: scratchFolder() })).toEqual(expected);
  });

  // The values are those of open(2), write(2), lseek(2), stat(2), getrlimit(2), signal(2) and sigprocmask(2),
  // and of Linux's arch/x86/kernel/signal_32.c. A line here is a paragraph of the program.
  test("finds the limits of 32 bits, both signal frames and AT_SYSINFO, and is told that ipc is missing", () => {
    const { status, stdout, stderr } = runElfhost(["run", program(), "beyond qemu"], {
      cwd: scratchFolder(),
    });
    // prettier-ignore
    expect(stdout.match(/(?<=: )\w+$/gm)).toEqual([
      "2", "EFBIG", "EINVAL", "0", "EOVERFLOW", "EOVERFLOW", "EOVERFLOW", "1", "7", String(2 ** 31 - 1),
      "0", "0", "EINTR", "10", "0", "1",
      "6", "0", "3", "1", "512", "1",
      "1", "ENOSYS",
    ]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^elfhost: .*shmget.*\n$/)]);
  });

  test("is traced by the calls that it means, with arguments from memory", () => {
    const { stderr } = runElfhost(["run", "--strace", program()], { cwd: scratchFolder() });
    for (const line of [
      "_llseek(3, 4294967301, [4294967301], SEEK_SET) = 0",
      "mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, 3, 0x1) = -1 EINVAL",
      "socketpair(AF_UNIX, SOCK_DGRAM, 0, [4, 5]) = 0",
      'sendto(4, "hello", 5, 0, NULL, 0) = 5',
      "sigprocmask(SIG_BLOCK, [SIGUSR1], NULL) = 0",
      "sigpending([SIGUSR1]) = 0",
    ])
      expect(stderr).toContain(line);
  });

  test.each([
    ["may execute its data without PT_GNU_STACK", [], 7],
    ["may not with it", ["-Wl,-z,noexecstack"], 139],
  ])("%s", (_, flags, status) => {
    const code = ".globl _start\n_start: jmp in_data\n.data\nin_data: mov $1, %eax\nmov $7, %ebx\nint $0x80";
    expect(runElfhost(["run", assemble(code, ...flags)]).status).toBe(status);
  });

  test("has all the memory that it can map in the fast window", () => {
    const code = `#include <stdio.h>
      #include <sys/mman.h>
      int main(void) {
        unsigned long total = 0, highest = (unsigned long)&total;
        for (unsigned long size = 1ul << 31; size >= 4096; size /= 2)
          for (char *at; (at = mmap(0, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) != MAP_FAILED; total += size)
            if ((unsigned long)at + size > highest) highest = (unsigned long)at + size;
        printf("%lu %lu", total, highest);
      }`;
    const { stdout } = runElfhost(["run", compile({ code, flags: ["-static"] }, i386)]);
    const [total, highest] = stdout.split(" ").map(Number);
    expect(total).toBeGreaterThan(3.5 * 2 ** 30);
    expect(highest).toBeLessThanOrEqual(WINDOW_SIZE);
  });

  test("gets the vectors of into and bound, and the pc after the first only", () => {
    const code = `#define _GNU_SOURCE
      #include <signal.h>
      #include <stdio.h>
      #include <ucontext.h>
      static void show(int signal, siginfo_t *info, void *context) {
        greg_t *saved = ((ucontext_t *)context)->uc_mcontext.gregs;
        printf("%d %d %x\\n", signal, saved[REG_TRAPNO], *(unsigned char *)saved[REG_EIP]);
        if (saved[REG_TRAPNO] == 5) saved[REG_EAX] = 1;
      }
      int main(void) {
        sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = show, .sa_flags = SA_SIGINFO}, 0);
        static int bounds[] = {0, 3};
        asm volatile("mov $0x7fffffff, %%eax; inc %%eax; into; nop; bound %%eax, %0" : : "m"(bounds) : "eax");
      }`;
    const path = compile({ code, flags: ["-static"] }, i386);
    expect(runElfhost(["run", path])).toEqual({ status: 0, stdout: "11 4 90\n11 5 62\n", stderr: "" });
  });
});
