// Standard streams on the hosts that have no /proc, or no descriptors that do not block.
import fs from "node:fs";
import { join } from "node:path";
import { compile, describeWith, ELFHOST, riscv64, scratchFolder } from "../support/toolchain.js";
import { thisHost, windows, withoutProc } from "./hosts.js";

for (const host of [thisHost, withoutProc, windows]) {
  describeWith([...host.tools, ...riscv64.tools], `streams on ${host.name}`, () => {
    function run(kind: string, options: string[], steps: string, cwd = scratchFolder()) {
      const tool = compile({ sources: ["linux/tool.c"], flags: ["-O2", "-static"] });
      const [parent, command, guest] = [join(__dirname, "streams-parent.cjs"), ELFHOST, tool].map(host.path);
      return host.node([parent, kind, command, "run", ...options, guest, ...steps.split(" ")], { cwd });
    }

    test("a guest that waits on an idle pipe can be timed out", () => {
      const outcome = run("idle pipe", ["--timeout", "1"], "take 1");
      expect(outcome).toMatchObject({ status: 124, stderr: expect.stringContaining("1 s") });
    });

    test("input that comes late is read", () => {
      expect(run("late pipe", [], "take 4")).toEqual({ status: 0, stdout: "late\n", stderr: "" });
    });

    test("a redirected file is read from where the parent stood, and left where the guest stopped", () => {
      const cwd = scratchFolder({ input: "0123456789" });
      expect(run("files", [], "take 4 patch-output 0 x", cwd)).toEqual({ status: 0, stdout: "", stderr: "" });
      expect(fs.readFileSync(join(cwd, "output"), "utf8")).toBe("x456\n789");
    });
  });
}
