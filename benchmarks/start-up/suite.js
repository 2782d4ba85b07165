// Whole processes that end at once.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { compile } from "../build.js";
import { compare, timeProcess } from "../measure.js";
import { cacheFolder, elfhost } from "../paths.js";
import { pythonCommands } from "../programs/debian.js";
import { atMost, figure, withSpread } from "../report.js";

export const rows = { hello: "a dynamic hello world", "python3-pass": "python3 -c pass" };

/** The runs of hello are so short that it gets this many times more. */
const MORE_RUNS = 3;
const HOST = { name: "host", prefix: "" };

function commandsOf(row, target) {
  if (row !== "hello") return pythonCommands(target, ["-c", "pass"]);
  const hello = compile(target, "hello", ["start-up/hello.c"], ["-O2"]);
  return { qemu: [target.qemu, "-L", target.sysroot, hello], elfhost: [...elfhost, "run", hello] };
}

export function* measure({ rows, targets, runs, progress }) {
  const empty = join(cacheFolder(), "empty.cjs");
  writeFileSync(empty, "");
  const peak = compile(HOST, "peak", ["start-up/peak.c"], ["-O2"]);
  const megabytesOf = (command) => (Number(timeProcess([peak, ...command]).output) * 1024) / 1e6;
  for (const row of rows) {
    for (const target of targets) {
      progress(`${row} on ${target.name}`);
      const { qemu, elfhost } = commandsOf(row, target);
      const node = [process.execPath, empty];
      // This first run also fills the system's caches.
      const megabytes = { elfhost: megabytesOf(elfhost), node: megabytesOf(node) };
      const times = compare({ qemu, elfhost, node }, row === "hello" ? runs * MORE_RUNS : runs, () => {}, {
        silent: ["node"],
      });
      yield { row, architecture: target.name, ...times, megabytes };
    }
  }
}

const timesNode = ({ elfhost, node }) => elfhost.median / node.median;

export function tables(records) {
  const lines = records.map((record) => [
    record.row,
    record.architecture,
    ...["qemu", "node", "elfhost"].map((side) => withSpread(record[side], 1000)),
    timesNode(record).toFixed(1),
    figure(record.megabytes.elfhost),
  ]);
  const heading = [
    "program",
    "on",
    "qemu-user, ms",
    "empty Node, ms",
    "elfhost, ms",
    "times Node's",
    "resident MB",
  ];
  return { "start-up": [heading, ...lines] };
}

export function floors(records) {
  return records
    .filter(({ row }) => row === "hello")
    .flatMap((record) => [
      atMost(`hello on ${record.architecture}: times an empty Node's time`, timesNode(record), 4),
      atMost(`hello on ${record.architecture}: resident MB`, record.megabytes.elfhost, 150),
    ]);
}
