import { printed, runAway, stoppedBy } from "./limits-kit.js";
import { describeWith, riscv64, targets } from "../support/toolchain.js";

for (const target of Object.values(targets)) {
  describeWith(target.tools, `a runaway on ${target.name}`, () => {
    test("forks up to the limit on processes", () => {
      expect(runAway(target, "", "fork")).toEqual(printed("fork: EAGAIN after 255"));
    });

    test("that is a fork bomb runs out of time", () => {
      expect(runAway(target, "--timeout 8", "fork-bomb")).toMatchObject(stoppedBy("--timeout"));
    });

    test("starts threads up to their limit", () => {
      expect(runAway(target, "", "threads")).toEqual(printed("threads: EAGAIN after 32767"));
    });
  });
}

describeWith(riscv64.tools, "a runaway", () => {
  test("runs out of memory with no option", () => {
    expect(runAway(riscv64, "", "populate")).toMatchObject(stoppedBy("--max-memory"));
  });

  test("is stopped before it fills Node's heap", () => {
    const env = { NODE_OPTIONS: "--max-old-space-size=200" };
    expect(runAway(riscv64, "", "populate", env)).toMatchObject(stoppedBy("--max-old-space-size"));
  });

  test.each([
    ["locks", "locks: ENOLCK after 16384"],
    ["timers", "timers: EAGAIN after 65536"],
    ["signals", "signals: EAGAIN after 65536"],
    ["many-descriptors epoll", "epoll: ENOSPC after 131072"],
    ["in-flight in-flight", "in-flight: ETOOMANYREFS after 16384", "in-flight: ETOOMANYREFS after 16384"],
    ["names listings", "names: ENOSPC after 262144", "listings: ENOMEM after 7"],
    ["many-descriptors descriptors fork", "descriptors: EMFILE after 65533", "fork: ENOMEM after 1"],
  ])("is refused %s", (what, ...lines) => {
    expect(runAway(riscv64, "", what)).toEqual(printed(...lines));
  });

  test("whose budgets the host's clock cuts short has the same turns in every deterministic run", () => {
    const [first, second] = ["auto", "interpreter"].map((engine) =>
      runAway(riscv64, `--deterministic --engine ${engine}`, "race-slowly"),
    );
    expect(first).toMatchObject({ status: 0, stdout: expect.stringMatching(/^-?[1-9]\d+\n$/) });
    expect(second).toEqual(first);
  });

  test("cannot split its mappings without end", () => {
    expect(runAway(riscv64, "", "mappings").stdout).toMatch(/^mappings: ENOMEM after 327\d\d\n$/);
  });
});
