// Makes the command's code cache. V8 compiles a function at its first call, so the command first does what users do
// most. A run that fails, as this machine lacks its program, only leaves the cache smaller.
import { fileURLToPath } from "node:url";
import v8 from "node:v8";
import { Chunks } from "../dist/src/cli/chunks.js";

const path = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));

// glibc is a program too, which prints its version.
const riscvLibc = "/usr/riscv64-linux-gnu/lib/libc.so.6";
const runs = [
  ["run", path("roms/riscv64/demo")],
  ["run", path("roms/x86-64/demo")],
  ["run", "-E", "LC_ALL=C", "/bin/ls", "-l", "/"],
  ["run", "-L", "/usr/riscv64-linux-gnu", riscvLibc],
  ["link", "/bin/ls"],
];

// V8 drops the bytecode of functions that ran long ago. A cache holds for one set of flags, so in the end they must be
// those of a fresh process: this one goes back, and the command may set none.
v8.setFlagsFromString("--no-flush-bytecode");
const { setFlagsFromString } = v8;
v8.setFlagsFromString = () => {};

const command = new Chunks(path("dist/src/cli"));
for (const words of runs) await command.main(words);
setFlagsFromString("--flush-bytecode");
command.saveCaches();
process.exit();
