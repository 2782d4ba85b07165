import { compile, describeWith, runElfhost, targets } from "../support/toolchain.js";

const target = targets["x86-64"];

describeWith(target.tools, "the x86-64 CPU", () => {
  const program = () => compile({ sources: ["x86/features.c"], flags: ["-O2", "-static"] }, target);

  test("is x86-64-v2 and no more to gcc, and has its caches' sizes for glibc", () => {
    expect(runElfhost(["run", program()]).stdout).toBe("x86-64-v2 mmx sse4.2 popcnt 64 32 512 16384\n");
  });

  test.each([
    ["AVX2", "vpaddd ymm0,ymm1,ymm2"],
    ["AVX512F", "vpaddd zmm0,zmm1,zmm2"],
    ["BMI2", "pdep rax,rax,rax"],
    ["AES", "aesenc xmm0,xmm1"],
    ["XSAVE", "xgetbv"],
  ])("raises SIGILL for %s, and names %s", (extension, text) => {
    const { status, stderr } = runElfhost(["run", program(), extension]);
    expect(status).toBe(132);
    expect(stderr).toContain(`${text} (${extension}) is not supported`);
  });
});
