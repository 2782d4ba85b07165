import { join } from "node:path";
import { installAdvice, isNative, missingTools } from "../../scripts/tools.js";
import { timeProcess } from "../measure.js";
import { cacheFolder, elfhost } from "../paths.js";

/** The commands that run `/usr/bin/NAME` of the target's Debian sysroot on each side. */
export function debianCommands(target, [name, ...args]) {
  const { path: root, tool } = target.debian;
  if (missingTools([tool]).length > 0) throw new Error(`${tool} not found; ${installAdvice([tool])}`);
  const libraries = join(root, "usr/lib", target.triplet);
  const guest = [join(root, "usr/bin", name), ...args];
  const commands = {
    // Without the path, qemu-x86_64 would find the host's libraries through its cache.
    qemu: [target.qemu, "-L", root, "-E", `LD_LIBRARY_PATH=${libraries}`, ...guest],
    elfhost: [...elfhost, "run", "-L", root, ...guest],
  };
  if (target.name === "x86-64" && isNative(target.nativeOn))
    commands.native = [join(libraries, "ld-linux-x86-64.so.2"), "--library-path", libraries, ...guest];
  return commands;
}

/** The sysroots have no .pyc files, so each side first writes its own into a cache. */
export function pythonCommands(target, args) {
  const python = ["python3", "-X", `pycache_prefix=${cacheFolder(target.name, "pycache")}`];
  for (const command of Object.values(debianCommands(target, [...python, "-c", "pass"])))
    timeProcess(command);
  return debianCommands(target, [...python, ...args]);
}
