// Starts elfhost with standard streams that only a parent can set up: `KIND NODE-ARGUMENT…`.
const { spawn } = process.getBuiltinModule("node:child_process");
const fs = process.getBuiltinModule("node:fs");

const [kind, ...args] = process.argv.slice(2);
const start = (...stdio) => spawn(process.execPath, [...process.execArgv, ...args], { stdio });
const finish = (child, then = () => undefined) =>
  child.on("exit", (status) => (then(), process.exit(status)));

if (kind === "idle pipe") finish(start("pipe", 1, 2));
if (kind === "late pipe") {
  const child = start("pipe", 1, 2);
  setTimeout(() => child.stdin.end("late"), 3000);
  finish(child);
}
if (kind === "files") {
  const input = fs.openSync("input", "r");
  fs.readSync(input, Buffer.alloc(3));
  const output = fs.openSync("output", "w");
  finish(start(input, output, 2), () => fs.writeSync(output, fs.readFileSync(input)));
}
