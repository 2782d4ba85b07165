// Starts another Node with the arguments and the input that lie in a folder, and leaves its outcome there.
const { spawnSync } = process.getBuiltinModule("node:child_process");
const fs = process.getBuiltinModule("node:fs");

const file = (name) => `${process.argv[2]}\\${name}`;
const outcome = spawnSync(process.execPath, JSON.parse(fs.readFileSync(file("args"), "utf8")), {
  input: fs.readFileSync(file("stdin")),
  maxBuffer: 1 << 28,
});
for (const name of ["stdout", "stderr"]) fs.writeFileSync(file(name), outcome[name]);
fs.writeFileSync(file("status"), String(outcome.status));
