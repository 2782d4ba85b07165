import fs from "node:fs";
import { join } from "node:path";
import { testsInTurn } from "../support/depth.js";
import { runCommand } from "../support/run.js";
import {
  allTargets,
  compile,
  describeWith,
  ELFHOST,
  runElfhost,
  runReference,
  scratchFolder,
} from "../support/toolchain.js";

const contents = (folder: string) =>
  fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name), "hex")]);

for (const target of allTargets)
  describeWith(target.tools, `files on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    const build = (source: string) =>
      compile({ sources: [`linux/${source}`], flags: ["-O2", "-static"] }, target);

    test.each(["events.c", "sharing.c"])(
      "%s gives a real run's output and files, on disk and in /tmp",
      (source) => {
        const program = build(source);
        const [theirs, ours] = [scratchFolder(), scratchFolder()];
        const expected = runReference(program, [], { target, cwd: theirs });
        expect(expected.status).toBe(0);
        expect(runElfhost(["run", "--timeout", "20", program], { cwd: ours })).toEqual(expected);
        expect(contents(ours)).toEqual(contents(theirs));
        expect(runElfhost(["run", "--deterministic", program, "/tmp"], { cwd: ours })).toEqual(expected);
      },
    );

    /** `tool` in the script is testdata/linux/tool.c under elfhost. */
    function shell(script: string) {
      const command = [process.execPath, ELFHOST, "run", build("tool.c")];
      const tool = `tool() { ${command.map((word) => `'${word}'`).join(" ")} "$@"; }`;
      return runCommand("/bin/sh", ["-c", `${tool}\n${script}`], {
        cwd: scratchFolder({ input: "0123456789" }),
      }).stdout;
    }

    testInTurn("a redirected stream is a file, whose position the next command goes on from", () => {
      const steps = "take 8 seek-input 3 tell patch-output 0 B write /dev/stderr +";
      expect(shell(`{ echo before; tool ${steps}; cat; } <input >log 2>&1; cat log`)).toBe(
        "Before\n01234567\nok\n19\n+ok\n3456789",
      );
    });

    testInTurn("polling a pipe takes one byte, and a host's FIFO waits for its writer", () => {
      const script =
        "mkfifo fifo; (sleep 0.5; printf late >fifo) & cat input | { tool poll read fifo; cat; }";
      expect(shell(script)).toBe("ok\nlate\n123456789");
    });
  });
