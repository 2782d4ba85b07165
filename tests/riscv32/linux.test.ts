// Debian has no libc for RV32, so these programs have none.
import { readFileSync } from "node:fs";
import { architecture } from "../../src/arch/riscv/riscv32.js";
import { run } from "../../src/index.js";
import {
  compile,
  describeWith,
  riscv64,
  runCommand,
  runElfhost,
  scratchFolder,
} from "../support/toolchain.js";

const RV32 = ["-march=rv32gc", "-mabi=ilp32d", "-ffreestanding", "-nostdlib"];
const program = () =>
  compile({ sources: ["riscv32/linux.c"], flags: [...RV32, "-O1", "-static", "-Wl,--no-relax"] });

describeWith([...riscv64.tools, "qemu-riscv32"], "RV32 Linux", () => {
  test("numbers its calls and sizes its structures as the kernel's headers do", () => {
    const { callNames, structures, callVariants } = architecture.linux;
    const large = callVariants.statfs64.structures;
    const newerOrQemus = /^(riscv_hwprobe|cachestat|fchmodat2|fstat(at)?64|[gs]etrlimit)$/;
    // prettier-ignore
    const sizes = {
      __kernel_timespec: large.timespec, stat64: large.stat, statfs64: large.statfs, flock: structures.flock,
      flock64: structures.flock64, rusage: structures.rusage, sysinfo: structures.sysinfo,
      sigaction: structures.sigaction, sigevent: structures.sigevent, epoll_event: structures.epollEvent,
    };
    const headers =
      "asm/unistd asm/stat asm/statfs linux/signal linux/eventpoll linux/resource linux/sysinfo";
    const code = [
      ...headers.split(" ").map((header) => `#include <${header}.h>`),
      ...Object.entries(sizes).map(
        ([name, { size }]) => `_Static_assert(sizeof(struct ${name}) == ${size});`,
      ),
      ...callNames.flatMap((name, number) =>
        name && !newerOrQemus.test(name) ? `_Static_assert(__NR_${name} == ${number});` : [],
      ),
    ].join("\n");
    expect(() => compile({ code, flags: [...RV32, "-c"] })).not.toThrow();
  });

  test("a static program prints what it does under qemu, and --strace joins the halves of its arguments", () => {
    const expected = runCommand("qemu-riscv32", [program()], { cwd: scratchFolder() });
    const { status, stdout, stderr } = runElfhost(["run", "--strace", program()], { cwd: scratchFolder() });
    expect(stdout.split("\n")).toEqual(expected.stdout.split("\n"));
    expect(status).toBe(3);
    const far = 0x1_8000_3000;
    expect(stderr.split("\n")).toEqual(
      expect.arrayContaining([
        `pwrite64(3, "abcdefgh", 8, ${far}) = 8`,
        `llseek(3, -2, [${far + 10}], SEEK_END) = 0`,
        `ftruncate64(3, ${2 * far}) = 0`,
        expect.stringMatching(/mmap2\(NULL, 4096, PROT_READ, MAP_SHARED, 3, 0x180003000\) = 0x/),
        "clock_nanosleep_time64(CLOCK_MONOTONIC, 0, {tv_sec=0, tv_nsec=1000}, NULL) = 0",
      ]),
    );
  });

  test("a dynamic program is started by its own loader, and fails by name without it", async () => {
    const exit = (status) => `.globl _start; _start: li a0, ${status}; li a7, 93; ecall`;
    const build = (name, status, ...flags) =>
      readFileSync(compile({ name, language: "assembly", code: exit(status), flags: [...RV32, ...flags] }));
    const loader = "/lib/ld-linux-riscv32-ilp32d.so.1";
    const app = build("app", 1, "-pie");
    const files = { [loader]: build("loader", 2, "-shared", "-Wl,-e,_start") };
    expect(await run(app, { files })).toMatchObject({ status: 2 });
    await expect(run(app)).rejects.toMatchObject({
      code: "LIBRARY_NOT_FOUND",
      message: expect.stringContaining(loader),
    });
  });
});
