// What the debuggers must know of i386 alone. The programs in assembly have no unwind tables.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { compile, describeWith, i386, runElfhost, scratchFolder, testWith } from "../support/toolchain.js";
import { askGdb, askGdbOffline, start, TIMEOUT } from "./gdb-kit.js";
import { converse } from "./prompt-kit.js";

const routine = (name: string, body: string) =>
  `.type ${name}, @function\n${name}: ${body}\n.size ${name}, . - ${name}`;
const assemble = (...routines: string[]) =>
  compile(
    {
      name: "app",
      language: "assembly",
      code: [".intel_syntax noprefix; .globl _start", ...routines, ".data; total: .long 7"].join("\n"),
      flags: ["-static", "-nostdlib"],
    },
    i386,
  );

const nested = () =>
  assemble(
    routine("_start", "call 1f; 1: pop esi; call outer; mov ebx, [total]; mov eax, 1; int 0x80"),
    routine("outer", "push ebp; mov ebp, esp; sub esp, 8; call inner; leave; ret"),
    routine("inner", "push ebp; mov ebp, esp; push 1; call leaf; leave; ret"),
    routine("leaf", "mov eax, esp; ret"),
  );

describeWith(i386.tools, "debugging on i386", () => {
  test("the prompt unwinds at each instruction of a prologue, and steps over a call that reads the pc", () => {
    const callers = /#0 .*!inner.*\n +#1 .*!outer.*\n +#2 .*!_start.*\n$/;
    const { status } = converse(
      [nested()],
      [
        ["next", /!_start\+0x5\b/],
        ["disassemble $pc 3", /mov ebx, \[0x\w+\] +.*app!total/],
        ["break inner"],
        ["continue"],
        ...[1, 2, 3].flatMap(() => [["bt", callers], ["step"]]),
        ["step"],
        ["bt", /#0 .*!leaf.*\n +#1 .*!inner.*\n +#2 .*!outer/],
        ["finish", /!inner[^]*returned with eax = 0x[89a-f]\w{7} /],
        ["x $eax+4 4", /^ +0x[89a-f]\w{7} +01 00 00 00/],
        ["continue"],
      ],
    );
    expect(status).toBe(7);
  });

  test.each([
    ["0", 3],
    ["SA_SIGINFO", 2],
  ])(
    "the prompt unwinds at each instruction of the return from a handler with the flags %s",
    (flags, count) => {
      const code = `#include <signal.h>
      void handler(int signal) {}
      int main(void) {
        sigaction(SIGILL, &(struct sigaction){ .sa_handler = handler, .sa_flags = ${flags} }, 0);
        __asm__("ud2");
      }`;
      const atEach = [["bt", /#0 .*a signal handler returns here.*\n +#1 .*!main/], ["step"]];
      converse(
        [compile({ code, flags: ["-static"] }, i386)],
        [
          ["break handler"],
          ["continue"],
          ["continue", /^breakpoint 1/],
          ["finish"],
          ...Array(count).fill(atEach).flat(),
        ],
      );
    },
  );

  test("a report names an instruction that the CPU lacks, as 32-bit mode reads it", () => {
    const { status, stderr } = runElfhost(["run", assemble(routine("_start", "vmovaps ymm1, [ebx]"))]);
    expect(status).toBe(132);
    expect(stderr).toMatch(/cause: +vmovaps ymm1, ?\[ebx\] \(AVX\) is not supported/);
  });

  testWith(
    ["gdb-multiarch"],
    "gdb sees the registers that it sees under qemu",
    async () => {
      const general = "eax ecx edx ebx esp ebp esi edi".split(" ");
      const loads = general.map((name, n) => `mov ${name}, ${0x8111_1111 + n}`).join("; ");
      const program = assemble(
        routine("_start", `${loads}; cmp eax, ecx; fldpi; fld1; movd xmm7, edi`),
        routine("loaded", "mov eax, 1; int 0x80"),
      );
      const commands = [
        "break *loaded",
        "continue",
        "show architecture",
        `info registers ${general.join(" ")} eip ax bh fctrl fstat fs gs_base`,
        "print/x $eflags",
        "print/x $xmm7.v4_int32",
        "print/x $mxcsr",
        // qemu 7.2 numbers the x87's registers without regard to the top of their stack.
        "print $st0 + $st1",
        "set $bl = 9",
        "continue",
      ];
      const socket = join(scratchFolder({}), "socket");
      start(i386.qemu, ["-g", socket, program]);
      while (!existsSync(socket)) await new Promise((resolve) => setTimeout(resolve, 10));
      const marked = commands.flatMap((command) => ["echo @@", command]);
      const theirs = (await askGdbOffline([`file ${program}`, `target remote ${socket}`, ...marked]))
        .split("@@")
        .slice(1);
      const { answers } = await askGdb([program], commands);
      expect(answers.at(-3)).toMatch(/= 4\.14159265358979323/);
      expect(answers.at(-1)).toMatch(/exited with code 011/);
      expect(answers.slice(0, -3)).toEqual(theirs.slice(0, -3));
    },
    TIMEOUT,
  );
});
