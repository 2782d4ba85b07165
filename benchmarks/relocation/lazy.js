// What a first call costs more when its slot is still unbound: the trampoline, the trap and the look-up.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isNative } from "../../scripts/tools.js";
import { cacheFolder, elfhost } from "../paths.js";
import { median } from "../statistics.js";
import { timeOutside, underQemu } from "./outside.js";

const FUNCTIONS = 20_000;

/** Each function counts its call in a register, and the program exits with how many are missing. */
const dialects = {
  riscv64: { start: (count) => `li s1, ${count}`, count: "addi s1, s1, -1", end: "snez a0, s1" },
  "x86-64": {
    start: (count) => `mov $${count}, %ebx`,
    count: "dec %ebx",
    end: "xor %edi, %edi; test %ebx, %ebx; setnz %dil",
  },
};

function build(target, count) {
  const folder = cacheFolder("relocation", `lazy-${target.name}`);
  const dialect = dialects[target.name];
  const names = Array.from({ length: count }, (_, n) => `function${n}`);
  const assemble = (output, lines, flags) => {
    writeFileSync(join(folder, `${output}.s`), `${lines.join("\n")}\n`);
    const args = [`${output}.s`, "-Wl,-z,noexecstack,-z,lazy", ...flags, "-o", output];
    execFileSync(`${target.prefix}gcc`, args, { cwd: folder });
  };
  const define = (name) => `.globl ${name}; .type ${name}, @function; ${name}:`;
  assemble(
    "libfunctions.so",
    names.map((name) => `${define(name)} ${dialect.count}; ret`),
    ["-shared"],
  );
  const calls = names.map((name) => `call ${name}@plt`);
  const main = [define("main"), dialect.start(count), ...calls, dialect.end, "call _exit@plt"];
  assemble("program", main, ["-L.", "-lfunctions", "-Wl,-rpath,$ORIGIN"]);
  return join(folder, "program");
}

/** Seconds for one binding, by side: the difference between a lazy run and one with immediate binding. */
export function measureLazy(target, { runs, scale, progress }) {
  const count = Math.ceil(FUNCTIONS * scale);
  const program = build(target, count);
  const NOW = "LD_BIND_NOW=1";
  const sides = {
    elfhost: [
      [...elfhost, "run", program],
      [...elfhost, "run", "-E", NOW, program],
    ],
    qemu: [underQemu(target, [], program), underQemu(target, [NOW], program)],
    ...(isNative(target.nativeOn) && { glibc: [[program], [NOW, program]] }),
  };
  const costs = Object.entries(sides).map(([side, [lazy, now]]) => {
    const differences = Array.from({ length: runs }, () => timeOutside(lazy)[0] - timeOutside(now)[0]);
    progress(`lazy binding on ${target.name}: ${side}`);
    return [side, median(differences) / count];
  });
  return { count, ...Object.fromEntries(costs) };
}
