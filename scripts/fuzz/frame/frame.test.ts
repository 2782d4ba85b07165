import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { projectPath, scratchFolder } from "../../../tests/support/paths.js";

function fuzz(attempt: string, flags: string, prepare = "") {
  const source = `export async function prepare() { ${prepare} }
    export async function attempt(_, random) { ${attempt} }`;
  const job = join(scratchFolder({ "package.json": '{ "type": "module" }', "job.js": source }), "job.js");
  const args = [projectPath("scripts/fuzz/frame/main.js"), job, "--arch", "riscv64", ...flags.split(" ")];
  return spawnSync(process.execPath, args, { encoding: "utf8" });
}

test("a case that is replayed alone draws the same values, and no other case does", () => {
  const drawn = (flags: string) => fuzz("return `=${random.u64()}`", flags).stdout.match(/=\d+/g);
  const all = drawn("--cases 3");
  expect(new Set(all).size).toBe(3);
  expect(drawn("--from 2 --cases 1")).toEqual([all[2]]);
});

test.each([
  ["an error", "throw new Error('odd')", "--seconds 20", "Error: odd"],
  ["a crash", "process.exit(9)", "--seconds 20", "the process ended with status 9"],
  ["a hang", "for (;;) Atomics.wait(cell, 0, 0)", "--seconds 1", "it has not ended after 1 s"],
  ["an overrun", "Buffer.alloc(2 ** 27, 1)", "--mebibytes 128", "it takes more than 128 MiB"],
])("%s is a finding, and the run goes on", (_, misdeed, flags, finding) => {
  const { status, stdout } = fuzz(
    `const cell = new Int32Array(new SharedArrayBuffer(4));
     if (++globalThis.calls === 3) ${misdeed};
     return "fine"`,
    `--cases 5 ${flags}`,
    "globalThis.calls = 0",
  );
  expect(stdout).toContain(`case 2 is a finding: ${finding}`);
  expect(stdout).toMatch(/--from 2 --cases 1\n.*5 cases, 1 findings.*\n +4 {2}fine\n$/);
  expect(status).toBe(1);
});

test("a job that cannot be prepared fails once", () => {
  const { status, stdout } = fuzz("", "--cases 5", "throw new Error('no fixtures')");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/cannot be prepared.*no fixtures/s)]);
});
