// Firmware from a Linux toolchain has the headers of a Linux program, and is still told from one.
import { run } from "../../src/index.js";
import { compile, describeWith, riscv64 } from "../support/toolchain.js";

const linked = (code) =>
  compile({
    code: `.section .note.GNU-stack, ""; .text; .globl _start; _start: ${code}`,
    language: "assembly",
    flags: ["-nostdlib", "-static", "-Wl,--build-id,-Ttext=0x80000000"],
  });

describeWith(riscv64.tools, "code that -Ttext has put at the start of RAM", () => {
  test("boots if it uses the board", async () => {
    const image = linked("csrr t0, mhartid; li t0, 0x100000; li t1, 0x53333; sw t1, 0(t0)");
    expect(await run(image)).toMatchObject({ status: 5 });
  });

  test("is a Linux program if it uses Linux's stack and calls", async () => {
    expect(await run(linked("ld a0, 0(sp); li a7, 93; ecall"), { args: ["a"] })).toMatchObject({ status: 2 });
  });
});
