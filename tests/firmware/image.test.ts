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
