// The hosts that `npm run test:hosts` tries. Each is a way to start a Node.
import fs from "node:fs";
import { join } from "node:path";
import { npmPackagePath, tools } from "../../scripts/tools.js";
import { cachedFolder } from "../support/build-cache.js";
import type { Outcome, RunOptions } from "../support/run.js";
import { ELFHOST, runCommand, scratchFolder } from "../support/toolchain.js";

export interface Host {
  name: string;
  tools: string[];
  /** A path of this machine's, as that host's user would type it. */
  path(path: string): string;
  node(args: string[], options?: RunOptions): Outcome;
}

const TIMEOUT = 800_000;

const nodeOf = (tool: string, name = "node") => join(npmPackagePath(tools[tool].npm), "bin", name);

function onLinux(name: string, needs: string[], command: string, ...first: string[]): Host {
  return {
    name,
    tools: needs,
    path: (path) => path,
    node: (args, options) => runCommand(command, [...first, ...args], { timeout: TIMEOUT, ...options }),
  };
}

const release = (tool: string) => onLinux(`Node ${tools[tool].npm.split("@")[1]}`, [tool], nodeOf(tool));

export const thisHost = onLinux("this Node", [], process.execPath);
export const [node18, oldest, node24, newest] = ["18", "oldest", "24", "newest"].map((it) =>
  release(`node-${it}`),
);
export const withoutProc = onLinux(
  "a Unix without /proc",
  [],
  process.execPath,
  "--require",
  join(__dirname, "without-proc.cjs"),
);
export const arm64 = onLinux(
  "ARM64 Node 20",
  ["qemu-aarch64", "node-arm64"],
  "qemu-aarch64",
  "-L",
  "/usr/aarch64-linux-gnu",
  nodeOf("node-arm64"),
);

function wine(prefix: string, args: string[], { cwd, env }: RunOptions = {}) {
  // Wine's server outlives the command, and would hold a pipe open.
  const { status } = runCommand("/bin/sh", ["-c", 'exec wine "$@" >/dev/null 2>&1', "sh", ...args], {
    cwd,
    env: { ...env, WINEPREFIX: prefix, WINEDEBUG: "-all", LC_ALL: "C.UTF-8" },
    timeout: TIMEOUT,
  });
  if (status !== 0) throw new Error(`wine ${args.join(" ")} ended with status ${status}`);
}

/** Wine's `C:` is the folder `drive_c` in it, and its `Z:` is this machine's root. */
export const winePrefix = () =>
  cachedFolder("a Wine prefix", (folder) => {
    wine(folder, ["winecfg", "-v", "win10"]);
    runCommand("wineserver", ["--wait"], { env: { WINEPREFIX: folder } });
    return [tools.wine.file];
  });

/** Wine cannot hand Unix descriptors to Node, so a Windows Node is the parent, and files carry the streams. */
export const windows: Host = {
  name: "Windows Node 20 under Wine",
  tools: ["wine", "node-windows"],
  path: (path) => (path.startsWith("/") ? `Z:${path}` : path).replaceAll("/", "\\"),
  node(args, options = {}) {
    const folder = scratchFolder({ args: JSON.stringify(args), stdin: options.stdin ?? "" });
    const parent = [join(__dirname, "windows-parent.cjs"), folder].map(windows.path);
    wine(winePrefix(), [nodeOf("node-windows", "node.exe"), ...parent], options);
    const read = (name: string) => fs.readFileSync(join(folder, name), options.encoding ?? "utf8");
    return { status: Number(read("status")), stdout: read("stdout"), stderr: read("stderr") };
  },
};

/** Runs the built command. `flags` are Node's. */
export function elfhostOn(host: Host, args: string[], options: RunOptions & { flags?: string[] } = {}) {
  return host.node([...(options.flags ?? []), host.path(ELFHOST), ...args], options);
}
