// Makes a sysroot of sysroots.js. apt-get only downloads, and keeps its state in a folder of ours, so this needs
// no root and installs nothing. No package's scripts run.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import {
  debianArchitectures,
  hasSysroot,
  STAMP,
  stampOf,
  SUITE,
  sysrootPackages,
  sysrootPath,
} from "./sysroots.js";

const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";
/** Debian 13 keeps these under /usr, and leaves the links to its installer. */
const MERGED_FOLDERS = ["bin", "sbin", "lib", "lib64"];
const WORK_FOLDER = /^unpacking-(\d+)$/;

function run(command, args, input) {
  const options = { input, maxBuffer: Infinity, stdio: ["pipe", "pipe", 2] };
  const { status, stdout } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} failed`);
  return stdout;
}

/** Where this machine's apt gets Debian from. It knows that only after an `apt-get update`. */
export function findMirror() {
  const args = ["indextargets", "--format", "$(REPO_URI)", "Origin: Debian", "Label: Debian"];
  return spawnSync("apt-get", args, { encoding: "utf8" }).stdout?.split("\n")[0] || undefined;
}

/** Returns the paths of the packages. */
function download(architecture, mirror, work) {
  for (const folder of ["lists/partial", "archives/partial", "empty"]) {
    fs.mkdirSync(join(work, folder), { recursive: true });
  }
  // With nothing recorded as installed, apt fetches every dependency.
  fs.writeFileSync(join(work, "status"), "");
  fs.writeFileSync(join(work, "debian.list"), `deb [signed-by=${KEYRING}] ${mirror} ${SUITE} main\n`);
  const settings = Object.entries({
    "Dir::State": work,
    "Dir::State::Lists": join(work, "lists"),
    "Dir::State::status": join(work, "status"),
    "Dir::Cache": work,
    "Dir::Cache::Archives": join(work, "archives"),
    "Dir::Etc::SourceList": join(work, "debian.list"),
    "Dir::Etc::SourceParts": join(work, "empty"),
    "Dir::Etc::PreferencesParts": join(work, "empty"),
    "APT::Architecture": architecture,
    "APT::Architectures": architecture,
    "APT::Default-Release": SUITE,
    "APT::Install-Recommends": false,
    "Acquire::Languages": "none",
    "Acquire::Retries": 3,
    "Debug::NoLocking": true,
  }).map(([name, value]) => `--option=${name}=${value}`);
  run("apt-get", [...settings, "-qq", "update"]);
  run("apt-get", [...settings, "-qq", "--download-only", "install", ...Object.keys(sysrootPackages)]);
  const names = fs.readdirSync(join(work, "archives")).filter((name) => name.endsWith(".deb"));
  return names.map((name) => join(work, "archives", name));
}

function extract(archives, root) {
  for (const folder of MERGED_FOLDERS) {
    fs.mkdirSync(join(root, "usr", folder), { recursive: true });
    fs.symlinkSync(join("usr", folder), join(root, folder));
  }
  for (const archive of archives) {
    const flags = ["--extract", "--keep-directory-symlink", "--no-same-owner", "--no-same-permissions"];
    run("tar", [...flags, "--directory", root], run("dpkg-deb", ["--fsys-tarfile", archive]));
  }
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === "EPERM";
  }
}

function removeInterruptedWork(parent) {
  for (const name of fs.readdirSync(parent)) {
    const pid = Number(WORK_FOLDER.exec(name)?.[1]);
    if (pid === process.pid || (pid > 0 && !isRunning(pid)))
      fs.rmSync(join(parent, name), { recursive: true });
  }
}

/** The sysroot appears by a rename, so it is whole or absent wherever this is interrupted. */
export function unpackSysroot(target, mirror) {
  const sysroot = sysrootPath(target);
  fs.mkdirSync(dirname(sysroot), { recursive: true });
  removeInterruptedWork(dirname(sysroot));
  const work = join(dirname(sysroot), `unpacking-${process.pid}`);
  const root = join(work, "root");
  try {
    extract(download(debianArchitectures[target], mirror, work), root);
    fs.writeFileSync(join(root, STAMP), stampOf(target));
    // Another set-up may have been quicker, and its tests may be running.
    if (hasSysroot(target)) return;
    if (fs.existsSync(sysroot)) fs.renameSync(sysroot, join(work, "outdated"));
    fs.renameSync(root, sysroot);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}
