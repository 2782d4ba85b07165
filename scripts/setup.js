// Installs what a fresh clone lacks: the npm packages and, with --tools, the packages and sysroots of tools.js.
// --hosts adds the Nodes of other hosts.
// It runs before `npm ci`, so it can import nothing but Node's own modules.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  findCommand,
  inCi,
  installAdvice,
  missingTools,
  npmPackagePath,
  packagesOf,
  tools,
  usualTools,
} from "./tools.js";
import { findMirror, unpackSysroot } from "./unpack-sysroot.js";

const root = fileURLToPath(new URL("..", import.meta.url));

function say(message) {
  console.error(`setup: ${message}`);
}

function fail(message) {
  say(message);
  process.exit(1);
}

/** An installer's output goes to standard error: standard output belongs to what runs after the set-up. */
function succeeds([command, ...args], stdio = ["ignore", 2, 2]) {
  return spawnSync(command, args, { cwd: root, stdio }).status === 0;
}

function readJson(...path) {
  const file = join(root, ...path);
  return existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : undefined;
}

function npmPackagesAreCurrent() {
  // npm writes this list last, so an interrupted installation has none.
  const installed = readJson("node_modules", ".package-lock.json")?.packages ?? {};
  return Object.entries(readJson("package-lock.json").packages).every(([path, { version, optional }]) => {
    // The first entry is the project itself, and optional packages are those of other platforms.
    if (path === "" || (optional && !installed[path])) return true;
    return installed[path]?.version === version && existsSync(join(root, path));
  });
}

function npm(...args) {
  // Under `npm run` this names npm's own script, which runs without a shell on Windows too.
  const script = process.env.npm_execpath;
  return succeeds([...(script?.endsWith("npm-cli.js") ? [process.execPath, script] : ["npm"]), ...args]);
}

function installNpmPackages() {
  if (npmPackagesAreCurrent()) return;
  say("installing the npm packages");
  if (!npm("ci", "--include=dev", "--no-audit", "--no-fund")) fail("npm ci failed");
}

/** Returns why it could not, or undefined. The package appears by a rename, so it is whole or absent. */
function unpackNpmPackage(spec) {
  say(`unpacking ${spec}`);
  const folder = npmPackagePath(spec);
  mkdirSync(dirname(folder), { recursive: true });
  const work = mkdtempSync(join(dirname(folder), "unpacking-"));
  try {
    if (!npm("pack", "--loglevel=error", "--pack-destination", work, spec)) return "npm pack failed";
    const archive = join(work, readdirSync(work)[0]);
    if (!succeeds(["tar", "-xzf", archive, "--no-same-owner", "-C", work])) return "tar failed";
    if (!existsSync(folder)) renameSync(join(work, "package"), folder);
    return undefined;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** Updates apt's lists and installs the packages. Returns why it could not, or undefined. It never asks for a password. */
function installDebianPackages(packages) {
  if (!findCommand("apt-get")) return "there is no apt-get";
  const asRoot = process.getuid() === 0 ? [] : ["sudo", "-n"];
  if (asRoot.length > 0 && !succeeds([...asRoot, "true"], "ignore")) return "apt-get needs root";
  const aptGet = [
    ...asRoot,
    "env",
    "DEBIAN_FRONTEND=noninteractive",
    "apt-get",
    "-q",
    "-o",
    "DPkg::Lock::Timeout=120",
  ];
  // One unreachable source fails the update, but need not fail the installation.
  succeeds([...aptGet, "update"]);
  if (packages.length === 0) return undefined;
  say(`installing ${packages.join(" ")}`);
  const install = ["install", "--yes", "--no-install-recommends", "--no-remove", ...packages];
  return succeeds([...aptGet, ...install]) ? undefined : "apt-get failed";
}

/** Returns why the sysroots could not be unpacked, or undefined. */
function unpackSysroots(targets) {
  if (targets.length === 0) return undefined;
  // A fresh container has no package lists.
  if (!findMirror()) installDebianPackages([]);
  const mirror = findMirror();
  if (!mirror) return "apt knows no Debian mirror";
  try {
    for (const target of targets) {
      say(`unpacking Debian's programs for ${target}`);
      unpackSysroot(target, mirror);
    }
    return undefined;
  } catch (error) {
    return error.message;
  }
}

function installTools(names) {
  // A package of another architecture can replace one that the system needs, so that is the user's decision.
  const wanted = packagesOf(missingTools(names)).filter((name) => !name.includes(":"));
  const failure = wanted.length > 0 ? installDebianPackages(wanted) : undefined;
  const sysrootFailure = unpackSysroots(missingTools(names).flatMap((name) => tools[name].sysroot ?? []));
  const npmFailure = missingTools(names)
    .flatMap((name) => tools[name].npm ?? [])
    .map(unpackNpmPackage)
    .find(Boolean);
  const reason =
    failure ?? sysrootFailure ?? npmFailure ?? "no package of this machine's architecture provides them";
  const missing = missingTools(names);
  if (missing.length === 0) return;
  say(`cannot install ${missing.join(", ")}: ${reason}`);
  say(installAdvice(missing));
  if (inCi()) fail("CI is set, so a missing tool is a failure");
  say("whatever needs them will not run");
}

const args = process.argv.slice(2);
if (args.some((arg) => arg !== "--tools" && arg !== "--hosts"))
  fail("usage: node scripts/setup.js [--tools | --hosts]");
installNpmPackages();
if (args.length > 0) installTools(args.includes("--hosts") ? Object.keys(tools) : usualTools);
