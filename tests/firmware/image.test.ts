// Memory maps other than the board's, and telling firmware from a Linux program.
import { compile, describeWith, riscv64, runElfhost, runReference, testdata } from "../support/toolchain.js";
import { describeOnBoards, shown } from "./kit.js";

describeOnBoards("images", (_, target) => {
  test("data is loaded at its physical address, and --ram adds memory", () => {
    const code = `#include "board.h"
      extern volatile int data_in_flash, data_in_ram;
      int value = 0x1234;
      int main(void) {
        volatile int *added = (int *)0x6000fffc;
        SHOW(data_in_flash), SHOW(data_in_ram);
        *added = 7, SHOW(*added);
        return added[1];
      }`;
    const flags = [
      ...target.flags,
      "-O1",
      "-Wl,--nmagic",
      "-nostdlib",
      `-I${testdata("firmware")}`,
      `-T${testdata("firmware/flash.ld")}`,
    ];
    const image = compile({ code, sources: ["firmware/start.S"], flags }, target);
    const { stdout, stderr } = runElfhost(["run", "--ram", "0x60000000:64K", image]);
    expect(shown(stdout)).toEqual([0x1234, 0, 7]);
    expect(stderr).toContain("cannot read unmapped memory at 0x60010000");
  });
});

describeWith(riscv64.tools, "a static Linux program", () => {
  const code = `
    .globl _start
    _start: ld a0, 0(sp); la sp, top; li a7, 93; ecall
    .bss; .skip 256; top:`;

  test.each(["0x10000000", "0x80000000"])("at %s still gets its arguments", (address) => {
    const flags = ["-nostdlib", "-static", `-Wl,-Ttext=${address}`];
    const program = compile({ code, language: "assembly", flags });
    expect(runReference(program, ["a", "b"]).status).toBe(3);
    expect(runElfhost(["run", program, "a", "b"]).status).toBe(3);
  });
});

describeWith(riscv64.tools, "a file with an instruction of machine mode and an ecall", () => {
  const build = (start: string, layout = "-Wl,-Ttext-segment=0x400000") =>
    compile({
      code: `.globl _start\n_start: ${start}\nexit: li a7, 93; ecall; mret`,
      language: "assembly",
      flags: ["-nostdlib", "-static", layout],
    });

  test.each([
    ["reads its arguments", "ld a0, 0(sp)", undefined],
    ["is linked with -N", "ld a0, 0(sp)", "-Wl,-N"],
    ["passes its stack on, as musl does", "mv a1, sp; ld a0, 0(a1)", undefined],
    ["makes a call first, as glibc does", "jal 1f; ld a0, 0(sp); j exit; 1: li gp, 0; ret", undefined],
    ["begins with a system call", "li a7, 172; ecall; ld a0, 0(sp)", undefined],
  ])("is a Linux program if it %s", (_, start, layout) => {
    const program = build(start, layout);
    expect(runReference(program, ["a", "b"]).status).toBe(3);
    expect(runElfhost(["run", program, "a", "b"]).status).toBe(3);
  });

  test.each([
    ["needs machine mode at once", "csrr a0, mhartid"],
    ["jumps over a handler", "j 1f; addi sp, sp, -16; mret; 1: csrr a0, mhartid"],
    ["clears its registers", "xor sp, sp, sp; mv a1, sp; csrr a0, mhartid"],
  ])("is firmware if it %s", (_, start) => {
    expect(runElfhost(["run", build(start)]).status).toBe(0);
  });

  test("is not restarted by its traps if it starts at 0, where mtvec points at first", () => {
    const run = (start: string) => runElfhost(["run", "--timeout", "10", build(start, "-Wl,-Ttext=0")]);
    expect(run("csrr a0, mhartid; li a0, 3").status).toBe(3);
    expect(run("csrr a0, mhartid; unimp").stderr).toContain("illegal instruction, and there is no handler");
  });
});

describeWith(riscv64.tools, "firmware that was linked as a Linux program", () => {
  const code = `.globl _start
    _start: li t0, 0x10000000; li t1, 'A'; sb t1, 0(t0); li t0, 0x100000; li t1, 0x5555; sw t1, 0(t0)`;

  test("is pointed to --board virt when it reaches for a device, and runs with that", () => {
    const program = compile({ code, language: "assembly", flags: ["-nostdlib", "-static"] });
    expect(runElfhost(["run", program]).stderr).toMatch(/hint: +the board has its UART .*--board virt/s);
    expect(runElfhost(["run", "--board", "virt", program])).toMatchObject({ stdout: "A", status: 0 });
  });

  test("is told how to link, if it is position-independent", () => {
    const program = compile({ code, language: "assembly", flags: ["-nostdlib", "-pie"] });
    expect(runElfhost(["run", program]).stderr).toMatch(/hint: +the board has its UART .*-no-pie/s);
  });
});
