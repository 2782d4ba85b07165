// Boots the demo component of each architecture through the command line, with the linker's report beside its output.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { targets } from "./targets.js";

Object.keys(targets).forEach((architecture, index) => {
  // Lazy binding would put a line for each first call between those of the component.
  const args = ["run", "--ld-verbose", "--bind-now", `roms/${architecture}/demo`];
  console.log(`${index > 0 ? "\n" : ""}$ elfhost ${args.join(" ")}`);
  const { status } = spawnSync(process.execPath, ["dist/src/cli/elfhost.cjs", ...args], {
    cwd: fileURLToPath(new URL("..", import.meta.url)),
    stdio: "inherit",
  });
  process.exitCode ||= status ?? 1;
});
