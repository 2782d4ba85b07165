import { describeWith, riscv64, runElfhost, scratchFolder } from "../support/toolchain.js";

describeWith([...riscv64.tools, riscv64.debian.tool], "the sysroot's variables", () => {
  const root = riscv64.debian.path;
  // The toolchain has no zlib.
  const crc = [
    "libz.so.1",
    "unsigned long crc32(unsigned long, const char *, unsigned)",
    "0",
    "123456789",
    "9",
  ];

  test.each([
    [{ ELFHOST_SYSROOT: root, QEMU_LD_PREFIX: "missing" }, []],
    [{ QEMU_LD_PREFIX: root }, []],
    [{ ELFHOST_SYSROOT: "", QEMU_LD_PREFIX: root }, []],
    [{ ELFHOST_SYSROOT: "missing", QEMU_LD_PREFIX: "missing" }, ["-L", root]],
  ])("the flag comes first, then ours, then qemu's: case %#", (env, flags) => {
    const outcome = runElfhost(["call", "--architecture", "riscv64", ...flags, ...crc], { env });
    expect(outcome).toEqual({ status: 0, stdout: `${0xcbf43926}\n`, stderr: "" });
  });

  test.each([
    ["run", "ELFHOST_SYSROOT"],
    ["link", "QEMU_LD_PREFIX"],
    ["debug", "QEMU_LD_PREFIX"],
  ])("%s names a bad %s", (command, variable) => {
    const { status, stderr } = runElfhost([command, "x"], { env: { [variable]: "missing" } });
    expect([status, stderr]).toEqual([
      125,
      expect.stringContaining(`${variable}: expected a folder that exists`),
    ]);
  });

  test("a library that is not found tells where the sysroot came from", () => {
    const empty = scratchFolder();
    const { status, stderr } = runElfhost(["call", ...crc], { env: { QEMU_LD_PREFIX: empty } });
    expect([status, stderr]).toEqual([127, expect.stringContaining(`${empty}, from QEMU_LD_PREFIX`)]);
  });
});
