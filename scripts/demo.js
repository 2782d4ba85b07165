// Boots the demo component through the command line, with the linker's report beside its output.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

// Lazy binding would put a line for each first call between those of the component.
const args = ["run", "--ld-verbose", "--bind-now", "roms/riscv64/demo"];
console.log(`$ elfhost ${args.join(" ")}`);
const { status } = spawnSync(process.execPath, ["dist/src/cli/main.js", ...args], {
  cwd: fileURLToPath(new URL("..", import.meta.url)),
  stdio: "inherit",
});
process.exitCode = status ?? 1;
