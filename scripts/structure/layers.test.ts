// The rules about layers in eslint.config.js.
import { projectPath } from "../../tests/support/paths.js";
import { runCommand } from "../../tests/support/run.js";

/** The lines that break a rule about imports, in each of the files. */
function refusedIn(files: Record<string, string[]>) {
  const script = `
    const eslint = new (await import("eslint")).ESLint();
    const refused = {};
    for (const [filePath, lines] of Object.entries(${JSON.stringify(files)})) {
      const [{ messages }] = await eslint.lintText(lines.join("\\n"), { filePath });
      const faults = messages.filter(({ ruleId }) => ruleId.startsWith("no-restricted-"));
      refused[filePath] = lines.filter((_, index) => faults.some(({ line }) => line === index + 1));
    }
    console.log(JSON.stringify(refused));`;
  const { stdout } = runCommand(process.execPath, ["--input-type=module", "-e", script], {
    cwd: projectPath(),
  });
  return JSON.parse(stdout);
}

const importsOf = (path: string) => [
  `import "${path}";`,
  `import type {} from "${path}";`,
  `void import("${path}");`,
  `null as import("${path}").A;`,
];
const reexportsOf = (path: string) => [`export * from "${path}";`, `export type {} from "${path}";`];

test("a command reaches nothing below the API, in any form, and no layer above hands it on", () => {
  const below = ["../parent", "../linker", "../linux", "../../cpu", "../../memory"].map((it) => `${it}/a.js`);
  const [imports, reexports] = [below.flatMap(importsOf), below.flatMap(reexportsOf)];
  const files = {
    "src/cli/a.ts": [...imports, ...reexports, ...importsOf("../api/a.js")],
    "src/api/a.ts": [...imports, ...reexports, ...importsOf("../cli/a.js")],
  };
  expect(refusedIn(files)).toEqual({
    "src/cli/a.ts": [...imports, ...reexports],
    "src/api/a.ts": [...reexports, ...importsOf("../cli/a.js")],
  });
});
