// Waits, and the UART's streams. A run that finishes within a few million instructions has slept through its waits.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { onlyIfLong } from "../support/depth.js";
import { ELFHOST, runElfhost } from "../support/toolchain.js";
import { describeOnBoards, shown } from "./kit.js";

const FEW_INSTRUCTIONS = ["--max-instructions", "3000000"];
const GET = "static char get(void) { while (!(UART[5] & 1)); return UART[0]; }";
const ECHO = `${GET} int main(void) { print("ready\\n"); for (char c; (c = get()) != '.';) put(c ^ 0x20); return 0; }`;

/** `talk` has the child, whose input stays open until the run ends. */
async function converse(args: string[], talk: (child) => unknown) {
  const child = spawn(process.execPath, [ELFHOST, "run", ...args]);
  const text = { stdout: "", stderr: "" };
  const closed = once(child, "close");
  for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => (text[name] += chunk));
  await talk(child);
  const [status] = await closed;
  return { status, ...text };
}

describeOnBoards("waiting", (build) => {
  test.each([
    [[], 60],
    [["--deterministic"], 5000],
  ])("every way to wait for the timer sleeps, with %j", (options, milliseconds) => {
    const code = `
      static volatile int rung;
      word *on_trap(word *registers) { rung++, set_timer(-1); return registers; }
      #define WAIT(loop) { u64 end = now() + ${milliseconds} * MILLISECOND; word before = READ(minstret); \\
        rung = 0, set_timer(end); loop; show("instructions", READ(minstret) - before); if (now() < end) return 1; }
      int main(void) {
        WAIT(while (now() < end));
        WAIT(while (!(READ(mip) & 1 << TIMER)));
        WAIT(while (READ(time) < (word)end));
        WRITE(mtvec, trap_entry), set_timer(-1), WRITE(mie, 1 << TIMER), SET(mstatus, MIE);
        WAIT(while (!rung) WFI());
        WAIT(while (!rung));
        // An idle task with a long critical section.
        WAIT(while (!rung) asm volatile("csrci mstatus, 8; .rept 20; nop; .endr; csrsi mstatus, 8"));
        return 0;
      }`;
    const { status, stdout } = runElfhost(["run", ...options, build(code)]);
    expect([status, shown(stdout).length]).toEqual([0, 6]);
    expect(Math.max(...shown(stdout))).toBeLessThan(3_000_000);
  });

  test.each([
    ["waits in wfi", "WFI();"],
    ["is in an endless loop", "for (;;);"],
    ["keeps reading a device", "get();"],
  ])("firmware that %s for ever is a deadlock", (what, code) => {
    const { stderr } = runElfhost(["run", build(`${GET} int main(void) { ${code} return 0; }`)]);
    expect(stderr).toMatch(new RegExp(`the firmware ${what} at .*nothing can wake it`));
  });

  test("a loop that only counts in memory, with an atomic add, is at work", () => {
    const code = `
      #define COUNT ((volatile unsigned *)0x80100000)
      word *on_trap(word *registers) { SHOW(*COUNT), FINISHER = 0x5555; return registers; }
      int main(void) {
        WRITE(mtvec, trap_entry), set_timer(now() + 10 * MILLISECOND), WRITE(mie, 1 << TIMER), SET(mstatus, MIE);
        asm volatile("1: amoadd.w zero, %1, (%0); j 1b" : : "r"(COUNT), "r"(1));
        return 1;
      }`;
    // Each round takes two instructions, and so two nanoseconds.
    const [count] = shown(runElfhost(["run", "--deterministic", build(code)]).stdout);
    expect(count / 1e6).toBeCloseTo(5, 1);
  });

  test("loops that look idle and are not run to their end", () => {
    const code = `${GET}
      static volatile word count, cells[50000];
      int main(void) {
        // The same byte again and again, a count in memory, and a search through zeros.
        while (get() == ' ');
        while (++count < 1000000);
        cells[49999] = 1;
        for (int n = 0; n < 30; n++) for (volatile word *at = cells; !*at; at++);
        SHOW(count), SHOW(get());
        return 0;
      }`;
    const { stdout, ...rest } = runElfhost(["run", build(code)], { stdin: `${" ".repeat(20_000)}ab` });
    expect({ ...rest, values: shown(stdout) }).toEqual({ status: 0, stderr: "", values: [1_000_000, 0x62] });
  });

  test("--deterministic gives each interrupt the same instruction under every engine, however input comes", async () => {
    const image = build(`
      static volatile word bytes, ticks, work;
      word *on_trap(word *registers) {
        show("instruction", READ(minstret)), show("at", registers[0]);
        if ((READ(mcause) & 31) == TIMER) ticks++, set_timer(now() + 2345);
        else { unsigned source = PLIC(0x200004); UART[0], bytes++, PLIC(0x200004) = source; }
        return registers;
      }
      int main(void) {
        WRITE(mtvec, trap_entry), PLIC(40) = 1, PLIC(0x2000) = 1 << 10;
        WRITE(mie, 1 << TIMER | 1 << EXTERNAL), SET(mstatus, MIE);
        for (word round = 1; round <= 3; round++) {
          while (ticks < 5 * round) work = work * 3 + 1;
          UART[1] = 1;
          while (bytes < round);
          UART[1] = 0;
        }
        WFI(), SHOW(work);
        return 0;
      }`);
    const expected = runElfhost(["run", "--deterministic", "--engine=interpreter", image], { stdin: "abc" });
    expect([expected.status, shown(expected.stdout).length > 2 * 18]).toEqual([0, true]);
    for (const engine of ["jit", ...onlyIfLong("auto", "interpreter")]) {
      const outcome = await converse(
        ["--deterministic", `--engine=${engine}`, image],
        async ({ stdin, stdout }) => {
          await once(stdout, "data");
          for (const byte of "abc") await sleep(40).then(() => stdin.write(byte));
          stdin.end();
        },
      );
      expect(outcome).toEqual(expected);
    }
  });

  test("a wait for input sleeps while the pipe is idle", async () => {
    const outcome = await converse([...FEW_INSTRUCTIONS, build(ECHO)], async ({ stdin, stdout }) => {
      await once(stdout, "data");
      await sleep(200);
      stdin.write("hi.");
    });
    expect(outcome).toEqual({ status: 0, stdout: "ready\nHI", stderr: "" });
  });

  test("--timeout ends a wait for input", async () => {
    expect(await converse(["--timeout", "0.3", build(ECHO)], () => {})).toMatchObject({ status: 124 });
  });

  test("a slow reader gets every byte, and one that has gone ends the run", async () => {
    const lines = 3000;
    const image = build('int main(void) { for (int n = 0;; n++) show("n", n); }');
    const { stdout, ...end } = await converse([image], async ({ stdout }) => {
      await once(stdout, "data");
      stdout.pause();
      await sleep(500);
      let bytes = 0;
      stdout.on("data", ({ length }) => (bytes += length) > "n: fff\n".length * lines && stdout.destroy());
      stdout.resume();
    });
    expect(shown(stdout).slice(0, lines)).toEqual(Array.from({ length: lines }, (_, n) => n));
    expect(end).toEqual({ status: 141, stderr: "" });
  });

  test("at a terminal each key comes at once, with no echo", async () => {
    const child = spawn("script", [
      "-qec",
      `'${process.execPath}' '${ELFHOST}' run '${build(ECHO)}'`,
      "/dev/null",
    ]);
    let screen = "";
    const closed = once(child, "close");
    child.stdout.on("data", (chunk) => (screen += chunk));
    while (!screen.includes("ready")) await once(child.stdout, "data");
    // Until the guest looks for input, the terminal is as the shell left it.
    await sleep(300);
    child.stdin.write("hi.");
    expect([(await closed)[0], screen]).toEqual([0, "ready\r\nHI"]);
  });
});
