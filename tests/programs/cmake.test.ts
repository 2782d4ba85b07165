// The recipe of docs/test-runner.md.
import fs from "node:fs";
import { delimiter, join } from "node:path";
import { someTargets } from "../support/depth.js";
import { ELFHOST, runCommand, scratchFolder, testdata, testWith } from "../support/toolchain.js";

for (const target of someTargets) {
  testWith(
    [...target.tools, "cmake", "make"],
    `CMake configures, builds and tests for ${target.name} through elfhost`,
    () => {
      const [bin, cwd] = [scratchFolder(), scratchFolder()];
      fs.symlinkSync(ELFHOST, join(bin, "elfhost"));
      const env = { PATH: bin + delimiter + process.env.PATH, CMAKE_GENERATOR: undefined };
      const run = (command, ...args) => {
        const outcome = runCommand(command, args, { cwd, env });
        expect(outcome).toMatchObject({ status: 0, stderr: "" });
        return outcome.stdout;
      };

      const configured = run(
        "cmake",
        "-DCMAKE_SYSTEM_NAME=Linux",
        `-DCMAKE_C_COMPILER=${target.prefix}gcc`,
        "-DCMAKE_CROSSCOMPILING_EMULATOR=elfhost;run",
        testdata("real/cmake"),
      );
      expect(configured).toContain("probe: 0 int answer(void) { return 42; }");
      run("cmake", "--build", ".");
      const tested = run("ctest", "--verbose");
      expect(tested).toMatch(/Test command: \S*elfhost "run" /);
      expect(tested.match(/^\d: the answer is 42$/gm)).toHaveLength(2);
      expect(tested).toContain("0 tests failed out of 2");
    },
  );
}
