// Runs each `js` block of the manual against the built package. Its `// prints:` comments are what it has to print.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { describeWith } from "../support/needs.js";
import { projectPath, scratchFolder } from "../support/paths.js";
import { runCommand } from "../support/run.js";
import { hello } from "./run-kit.js";

const pages = ["README.md", ...fs.readdirSync(projectPath("docs")).map((name) => `docs/${name}`)];

const examples = pages
  .filter((page) => page.endsWith(".md"))
  .flatMap((page) => {
    const text = fs.readFileSync(projectPath(page), "utf8");
    return [...text.matchAll(/^```js\n(.*?)^```$/gms)].map(({ 1: code, index }) => [
      `${page}:${text.slice(0, index).split("\n").length}`,
      code,
    ]);
  });

test("the README and the API's front page have examples", () => {
  const withExamples = examples.map(([place]) => place.split(":")[0]);
  expect(withExamples).toEqual(expect.arrayContaining(["README.md", "docs/api.md"]));
});

test("each file that a page links to exists", () => {
  const linked = pages.flatMap((page) =>
    [...fs.readFileSync(projectPath(page), "utf8").matchAll(/\]\(([\w./-]+)[#)]/g)].map(([, path]) =>
      join(dirname(page), path),
    ),
  );
  expect(linked).toContain("docs/api.md");
  expect(linked.filter((path) => !fs.existsSync(projectPath(path)))).toEqual([]);
});

describeWith(["riscv64-gcc", "x86-64-gcc", "riscv-elf-gcc"], "the example at", () => {
  let cwd;
  beforeAll(() => {
    cwd = scratchFolder({
      hello: fs.readFileSync(hello()),
      "shout.elf": fs.readFileSync(buildFirmware("shout.c", firmwareTargets[0])),
    });
    fs.mkdirSync(join(cwd, "node_modules"));
    fs.symlinkSync(projectPath(), join(cwd, "node_modules/elfhost"));
  });

  test.each(examples)("%s prints what it says", (_, code) => {
    fs.writeFileSync(join(cwd, "example.mjs"), code);
    const stdout = [...code.matchAll(/\/\/ prints: ?(.*)$/gm)].map(([, line]) => `${line}\n`).join("");
    const outcome = runCommand(process.execPath, ["example.mjs"], { cwd, env: { FORCE_COLOR: undefined } });
    expect(outcome).toEqual({ status: 0, stdout, stderr: "" });
  });
});
