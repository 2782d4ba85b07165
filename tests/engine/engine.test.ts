import { onlyIfLong, shareOf } from "../support/depth.js";
import { compile, describeWith, runElfhost, runReference, targets } from "../support/toolchain.js";

for (const target of Object.values(targets)) {
  describeWith(target.tools, `hot ${target.name} code ends as it does on the reference`, () => {
    const paths = [
      ["recursion", 0, "after recursion deeper than the host's stack"],
      ["unwinding", 0, "after calls that never return"],
      ["threading", 0, "when a jump table gains cases"],
      ["far", 0, "when a translated access moves outside the window"],
      ["revoked", 139, "when a page is protected under a translated loop"],
      ["resumed", 0, "when a handler goes on from faults in a tight loop"],
      ["patched", 0, "when a short function is rewritten under its hot caller"],
    ];
    // Translating all of a libc's start takes most of such a run.
    const translatedAtOnce = shareOf(target, paths).map(([path]) => path);

    test.each(paths)("%s (status %i): %s", (path, status) => {
      const program = compile({ sources: ["engine/paths.c"], flags: ["-O2", "-static"] }, target);
      const expected = runReference(program, [path], { target });
      expect(expected.status).toBe(status);
      const jit = translatedAtOnce.includes(path) ? ["jit"] : [];
      for (const engine of ["auto", ...jit, ...onlyIfLong("interpreter")]) {
        const { stdout, status } = runElfhost(["run", "--engine", engine, program, path]);
        expect({ engine, stdout, status }).toEqual({
          engine,
          stdout: expected.stdout,
          status: expected.status,
        });
      }
    });
  });
}
