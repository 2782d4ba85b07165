// Semihosting does as qemu's does, for a program of our own and for picolibc's.
import { onlyIfLong } from "../support/depth.js";
import { buildFirmware, firmwareTargets, withPicolibc } from "../support/firmware.js";
import { describeWith, runCommand, runElfhost, scratchFolder } from "../support/toolchain.js";

const SOURCE = "../host-calls/semihosting.c";
const [rv32, rv64] = firmwareTargets;

/** qemu's console is its standard error, unless it gets a device. */
function onQemu(image, { xlen }, args) {
  const board = ["-M", "virt", "-bios", "none", "-display", "none", "-monitor", "none", "-serial", "none"];
  const console = [
    "-chardev",
    "file,id=out,path=/dev/stdout",
    "-semihosting-config",
    "enable=on,chardev=out",
  ];
  const qemu = [
    `qemu-system-riscv${xlen}`,
    ...board,
    ...console,
    "-kernel",
    image,
    "-append",
    args.join(" "),
  ];
  return runCommand("bash", ["-c", 'set -o pipefail; "$@" | cat', "-", ...qemu], { cwd: scratchFolder() });
}

function onElfhost(image, args, stdin = "", options = []) {
  const cwd = scratchFolder();
  return runElfhost(["run", ...options, image, ...args], { stdin, cwd });
}

for (const target of firmwareTargets) {
  describeWith(target.tools, target.name, () => {
    test("every operation gives what qemu's gives", () => {
      const image = buildFirmware(SOURCE, target);
      const expected = onQemu(image, target, ["one", "two"]);
      expect(expected).toMatchObject({ status: 42, stderr: "to the errors\n" });
      const options = target === rv32 ? ["--deterministic"] : [];
      expect(onElfhost(image, ["one", "two"], "", options)).toEqual(expected);
    });

    test("what it cannot have is an error, and no command runs", () => {
      const image = buildFirmware(SOURCE, target, ["-DREFUSED", "-w"]);
      const { status, stdout, stderr } = onElfhost(image, [], "A", ["--strace"]);
      expect(stdout.replaceAll("\n  ", ", ").split("\n")).toEqual([
        "system -1, errno 1",
        "unknown -1, errno 38",
        "no block -1, errno 14",
        "outside -1, errno 2",
        "appended 5",
        "too long -1",
        "a character 65",
        "no more -1",
        "",
      ]);
      expect(stderr).toContain("SYS_SYSTEM is refused");
      expect(stderr).toContain("semihosting operation 0x99 is not implemented");
      expect(stderr).toContain('SYS_OPEN("/etc/passwd", 0, 11) = -1 ENOENT');
      expect(status).toBe(1);
    });
  });
}

const inRam = ["__flash=0x80000000", "__flash_size=0x200000", "__ram=0x80200000", "__ram_size=0x200000"];

describeWith(rv32.tools, "picolibc", () => {
  const forQemu = inRam.map((it) => `-Wl,--defsym=${it}`);

  test.each([
    ["rv32e", "ilp32e", rv32, ["return"]],
    ["rv64imafdc", "lp64d", rv64, ["return", "abort", "fault"]],
    ...onlyIfLong(
      ["rv32imafc", "ilp32f", rv32, ["return", "abort", "fault"]],
      ["rv64i", "lp64", rv64, ["return"]],
    ),
  ])("a stripped %s program prints and ends as under qemu", (isa, abi, target, endings) => {
    const image = withPicolibc(target, isa, abi, [...forQemu, "-s"]);
    // The fault handler prints every register, and some still hold what the boot ROM has left.
    const comparable = (outcome) => ({ ...outcome, stdout: outcome.stdout.replace(/^\tx\d+ .*\n/gm, "") });
    for (const ending of endings) {
      const expected = onQemu(image, target, [ending]);
      expect(expected.status).toBe({ return: 7, abort: 134, fault: 1 }[ending]);
      expect(comparable(onElfhost(image, [ending]))).toEqual(comparable(expected));
    }
  });

  test("its default memory map runs, and a loop that cannot see the end of its input is stopped", () => {
    const image = withPicolibc(rv32, "rv32imac", "ilp32", []);
    expect(onElfhost(image, ["input"], "a line\nrest")).toMatchObject({
      status: 7,
      stdout: expect.stringContaining("argument 2 is input\na line\nand 4 more\n000 and more\n"),
    });
    expect(onElfhost(image, ["cat"], "abc").stderr).toContain("keeps calling SYS_READC");
  });
});
