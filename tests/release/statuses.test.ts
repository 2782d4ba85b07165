// The command's exit statuses, and the lines that name a flag. Those of the limits are in flags.test.ts.
import { describeWith } from "../support/toolchain.js";
import { compilers, elfhost, guests } from "./guests.js";

const REFUSED = "does not work with the guest linker";

/** The command, its status, and whole lines of its standard error. */
const endings = [
  ["run --no-such-flag app", 125, "  hint: see elfhost run --help"],
  ["run absent", 127],
  ["inspect text", 126],
  ["link truncated", 126],
  ["run app deadlock", 125],
  ["call libprobe.so 'i32 probe(str)' abort", 134],
  ["call libprobe.so 'i32 absent()'", 127],
  ["debug app crash", 139],
  ["run lonely/app", 127, "  hint: pass --sysroot DIR or --rom DIR"],
  ["call libabsent.so 'i32 f()'", 127, "  hint: give its path, or pass --sysroot DIR or --rom DIR"],
  ["run old/app", 127, "  hint: pass --sysroot DIR or --rom DIR with a newer library"],
  [
    "run -L empty app",
    127,
    "  hint: pass --sysroot DIR with the riscv64 libraries that the program was built for",
  ],
  ["run --preload no.so app", 127, "elfhost: no.so not found (needed by --preload for app)"],
  [
    "run -L root root/bin/foreign",
    9,
    "elfhost: the host linker does not know the libc of /lib/ld-own.so; using --linker guest",
  ],
  ["run -L root --linker host root/bin/foreign", 125, "  hint: pass --linker guest"],
  [
    "run -E LD_DYNAMIC_WEAK=1 app dlmopen",
    0,
    "elfhost: the host linker ignores LD_DYNAMIC_WEAK; --linker guest does not",
    "elfhost: dlmopen into another namespace, other than with --linker guest, is not implemented",
  ],
  ["run --base binary=0x40000000 --base libprobe.so=0x40000000 app", 125, "  hint: choose another --base"],
  [
    "link --base binary=0x100000000 x86-64/libnear.so",
    126,
    "  hint: compile with -fPIC, or pass a --base that is in reach",
  ],
  ["run huge", 125, "  hint: raise --linker-area"],
  [
    "run components/riscv64/pending",
    125,
    "  hint: call env.exec_static_constructors(), or pass --no-check-ctors",
  ],
  [
    "run libprobe.so",
    126,
    "  hint: elfhost link takes a library; a component names ld.lib.so as its interpreter",
  ],
  ["run --linker guest --base libc.so.6=0x40000000 app", 125, `elfhost: --base for libc.so.6 ${REFUSED}`],
  ["run --linker guest --linker-area 1G app", 125, `elfhost: --linker-area ${REFUSED}`],
  [
    "run --linker guest --ld-verbose app",
    125,
    `elfhost: --ld-verbose ${REFUSED}`,
    "  hint: glibc's loader reports with -E LD_DEBUG=libs",
  ],
  [
    "run --linker guest --preload a:b app",
    125,
    `elfhost: --preload of a name with a space or a colon ${REFUSED}`,
  ],
  ["run --linker guest --rom a:b app", 125, `elfhost: --rom of a name with a colon or semicolon ${REFUSED}`],
  ["run --linker guest --preload ./no.so app", 127, "elfhost: ./no.so not found (named by --preload)"],
].map(([command, status, ...lines]) => ({ command, status, lines }));

describeWith(compilers, "the command", () => {
  test.each(endings)("$command ends with $status", ({ command, status, lines }) => {
    const outcome = elfhost(command, [], { stdin: "continue\n" });
    expect(outcome.stderr.split("\n")).toEqual(expect.arrayContaining(lines));
    // A fault of elfhost's own is 125 too.
    expect(outcome.stderr).not.toContain("internal error");
    expect(outcome).toMatchObject({ status, stdout: expect.not.stringContaining("elfhost") });
  });

  test("names the flag for a library in the host's LD_LIBRARY_PATH", () => {
    const { status, stderr } = elfhost("run lonely/app", [], { env: { LD_LIBRARY_PATH: guests() } });
    expect(stderr).toContain(`  hint: the guest does not inherit LD_LIBRARY_PATH: pass --rom ${guests()}\n`);
    expect(status).toBe(127);
  });

  test("names the flag for a library that the sandbox hides", () => {
    const { status, stderr } = elfhost(`link -E 'LD_LIBRARY_PATH=${guests()}' app`, [], {
      cwd: `${guests()}/lonely`,
    });
    expect(stderr).toContain(
      `  hint: it is on the host, where the guest cannot see it: pass --rom ${guests()}\n`,
    );
    expect(status).toBe(127);
  });

  test("names the flag for a program that lies in a sysroot", () => {
    const { status, stderr } = elfhost("run root/bin/foreign");
    expect(stderr).toContain(`  hint: the program lies in a sysroot: pass --sysroot ${guests()}/root\n`);
    expect(status).toBe(127);
  });
});
