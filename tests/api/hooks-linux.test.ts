import { run } from "../../src/index.js";
import { allTargets, compile, describeWith } from "../support/toolchain.js";

const code = `
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>
volatile long counter;
_Alignas(4096) volatile char guarded[4096];
static void mend(int signal) { mprotect((void *)guarded, 4096, PROT_READ | PROT_WRITE); }
static void *count(void *unused) { for (int i = 0; i < 500; i++) counter++; return 0; }
int main(void) {
  pthread_t thread;
  pthread_create(&thread, 0, count, 0);
  pthread_join(thread, 0);
  signal(SIGSEGV, mend);
  mprotect((void *)guarded, 4096, PROT_READ);
  guarded[1] = 7;
  printf("%ld %d %d\\n", counter, guarded[1], getppid() == 4242);
}`;

const GETPPID = { riscv64: 173, "x86-64": 110, i386: 64 };

for (const target of allTargets) {
  const { name } = target;
  describeWith(target.tools, `hooks in a program on ${name}`, () => {
    const start = (onStart?) =>
      run(compile({ code, flags: ["-O1", "-rdynamic"] }, target), { deterministic: true, onStart });

    test("they hear every thread, and change neither output nor count", async () => {
      const events = { code: 0, counter: [], guarded: [], faults: [] };
      let before;
      const hooked = await start((guest) => {
        const at = (symbol) => ({ start: guest.symbol(symbol), end: guest.symbol(symbol) + 4n });
        before = guest.instructions;
        guest.hook("code", () => events.code++);
        guest.hook("write", ({ value }) => events.counter.push(Number(value)), at("counter"));
        guest.hook("write", ({ value }) => events.guarded.push(value), at("guarded"));
        guest.hook("unmapped", ({ access, isMapped }) => void events.faults.push([access, isMapped]));
      });
      const { stdout, instructions } = await start();
      expect([stdout, hooked.stdout, hooked.instructions]).toEqual(["500 7 0\n", stdout, instructions]);
      expect(events).toEqual({
        // The store that the signal handler lets through is begun twice.
        code: instructions - before + 1,
        counter: Array.from({ length: 500 }, (_, n) => n + 1),
        guarded: [7n],
        faults: [["write", true]],
      });
    });

    test("a syscall hook answers some calls, and leaves the rest to Linux", async () => {
      const numbers = [];
      const { stdout } = await start((guest) =>
        guest.hook(
          "syscall",
          ({ number }) => (numbers.push(number), number === GETPPID[name] ? 4242n : undefined),
        ),
      );
      expect(stdout).toBe("500 7 1\n");
      // The loader's own traps have numbers that Linux has not.
      expect(numbers.filter((number) => number > 500)).toEqual([]);
    });
  });
}
