import { spawnSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { CODE, rewriter } from "./runaway-kit.js";
import { projectPath } from "../support/paths.js";

const SECONDS = 60;
const MiB = 2 ** 20;

/** Runs in a process of its own, and gives that one's resident bytes after each second. */
function residentBytes(hex: string, engine: string): number[] {
  const script = `
    import { createMachine } from ${JSON.stringify(pathToFileURL(projectPath("dist/lib/node/index.js")))};
    const machine = await createMachine("x86-64", { engine: "${engine}" });
    machine.memory.map(${CODE}, 4096);
    machine.memory.write(${CODE}, Buffer.from("${hex.replaceAll(" ", "")}", "hex"));
    machine.registers.set("pc", ${CODE});
    for (let n = 0; n < ${SECONDS}; n++) {
      machine.run({ timeoutSeconds: 1 });
      console.log(process.memoryUsage.rss());
    }`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    encoding: "utf8",
  });
  expect({ status, stderr }).toMatchObject({ status: 0 });
  return stdout.trim().split("\n").map(Number);
}

test.each([
  ["cold", 2, "auto"],
  ["hot", 10_000, "auto"],
  ["translated at once", 300, "jit"],
])("a guest that rewrites its code for a minute holds steady memory: %s", (_, turns, engine) => {
  const bytes = residentBytes(rewriter(turns), engine);
  const [early, late] = [bytes.slice(0, SECONDS / 2), bytes.slice(SECONDS / 2)].map((half) =>
    Math.max(...half),
  );
  expect(late).toBeLessThan(early + 48 * MiB);
  expect(late).toBeLessThan(400 * MiB);
});
