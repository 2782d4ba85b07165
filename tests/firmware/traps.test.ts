// What qemu cannot judge: it hangs where a trap leads nowhere, and departs from the specification in some CSRs.
import { runElfhost } from "../support/toolchain.js";
import { describeOnBoards, shown } from "./kit.js";

const [SIGILL, SIGSEGV] = [128 + 4, 128 + 11];
const STORE = "*(volatile int *)0x44 = 1;";

const handledBy = (handler: string, main = STORE) =>
  `word *on_trap(word *registers) { ${handler} return registers; }
   int main(void) { WRITE(mtvec, trap_entry); ${main} return 0; }`;

describeOnBoards("traps", (build, { xlen }) => {
  test.each([
    ["no handler", `int main(void) { ${STORE} }`, "there is no handler"],
    [
      "a handler that is no code",
      `static int zeros[4]; int main(void) { WRITE(mtvec, zeros); ${STORE} }`,
      "its handler traps again",
    ],
    ["a handler that faults", handledBy("*(volatile int *)8;"), "its handler traps again"],
    [
      "a handler with no stack",
      handledBy("", `asm volatile("li sp, 0x70000000"); ${STORE}`),
      "its handler traps again",
    ],
    ["a handler that halts", handledBy('print("oops"); for (;;) WFI();'), "its handler has halted"],
    ["a handler that only returns", handledBy(""), "its handler keeps returning to the same fault"],
  ])("%s ends in a report of the first fault", (_, code, outcome) => {
    const { status, stderr } = runElfhost(["run", build(code)]);
    expect(stderr).toContain(`store access fault, and ${outcome}`);
    expect(stderr).toMatch(/mcause=0x7 mepc=0x8\w+ mtval=0x44\n/);
    expect(status).toBe(SIGSEGV);
  });

  test("an interrupt that is never cleared gets a notice, and one that is gets none", () => {
    const run = (handler: string) => {
      const on = `static int n; if (++n == 11000) WRITE(mie, 0); ${handler}`;
      const main = 'WRITE(mie, 8); *(volatile int *)0x2000000 = 1; asm volatile("csrsi mstatus, 8; nop");';
      return runElfhost(["run", build(handledBy(on, main))]);
    };
    expect(run("")).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/machine software interrupt comes again .* in main/),
    });
    const clearsAndRaises = "*(volatile int *)0x2000000 = 0, *(volatile int *)0x2000000 = 1;";
    expect(run(clearsAndRaises)).toMatchObject({ status: 0, stderr: "" });
  });

  test("handlers that emulate an instruction, or that leave with a jump, raise no alarm", () => {
    const code = `
      static void *back[5];
      static volatile word traps, isJumping;
      word *on_trap(word *registers) {
        traps++, registers[0] = after(registers[0]);
        if (isJumping) __builtin_longjmp(back, 1);
        return registers;
      }
      static void __attribute__((noinline)) probe(word at) { if (!__builtin_setjmp(back)) *(volatile int *)at; }
      int main(void) {
        WRITE(mtvec, trap_entry);
        for (int n = 0; n < 11000; n++) asm volatile(".insn r 0x0b, 0, 0, x0, x0, x0");
        isJumping = 1;
        for (int n = 0; n < 1000; n++) probe(0x40);
        for (int n = 0; n < 11000; n++) probe(0x40000000 + 4 * n);
        SHOW(traps);
        return 0;
      }`;
    const { stdout, ...rest } = runElfhost(["run", build(code)]);
    expect({ ...rest, traps: shown(stdout) }).toEqual({ status: 0, stderr: "", traps: [23_000] });
  });

  test.each([
    ["supervisor mode", "csrw satp, zero", "supervisor mode is not implemented"],
    ["cm.push", ".insn 2, 0xb842", "Zcmp or Zcmt has this encoding too"],
  ])("%s fails by name", (_, instruction, reason) => {
    const image = build(`int main(void) { asm volatile("${instruction}"); }`);
    expect(runElfhost(["run", image])).toMatchObject({
      status: SIGILL,
      stderr: expect.stringContaining(reason),
    });
  });

  test("a program for Zfinx, whose instructions look like F's, gets a notice", () => {
    const image = build("int main(void) { return 0; }", [`-march=rv${xlen}imac_zfinx`]);
    expect(runElfhost(["run", image]).stderr).toContain("the Zfinx extension");
  });

  test("counters and WARL fields are as the privileged specification has them", () => {
    const code = `
      word *on_trap(word *registers) { SET(mstatus, MPP), registers[0] += 4; return registers; }
      #define COUNT(code) ({ word a, b; asm volatile("csrr %0, minstret;" code "; csrr %1, minstret" : "=&r"(a), "=r"(b) : : "t0"); b - a; })
      asm(".balign 4; skip: csrr t0, mepc; addi t0, t0, 4; csrw mepc, t0; mret");
      extern char skip[];
      int main(void) {
        SHOW(COUNT("nop; nop"));
        WRITE(mtvec, skip), SHOW(COUNT("ecall")), SHOW(COUNT("csrr t0, 0x7ff"));
        SHOW(COUNT("csrwi mcountinhibit, 4; nop; nop")), SHOW(COUNT("ecall")), SHOW(COUNT("csrwi mcountinhibit, 0; nop"));
        word value;
        asm volatile("csrwi minstret, 9; csrr %0, minstret" : "=r"(value));
        SHOW(value);
        WRITE(mepc, 0x103), SHOW(READ(mepc));
        WRITE(mstatus, MPP), WRITE(mstatus, 0x1000), SHOW(READ(mstatus) & MPP);
        WRITE(pmpcfg0, 0x62), SHOW(READ(pmpcfg0));
        open_all_memory(), WRITE(mtvec, trap_entry), WRITE(mstatus, MPRV);
        AS_USER(0), SHOW(READ(mstatus) & MPRV);
        return 0;
      }`;
    const { stdout } = runElfhost(["run", build(code)]);
    // An instruction that traps does not retire, and a write takes effect after its own instruction.
    expect(shown(stdout)).toEqual([3, 5, 5, 2, 0, 1, 9, 0x102, 0x1800, 0, 0]);
  });
});
