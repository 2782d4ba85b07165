// What a first call costs more when its slot is still unbound: the trampoline, the trap and the look-up.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isNative } from "../../scripts/tools.js";
import { cacheFolder, elfhost, projectPath } from "../paths.js";
import { median } from "../statistics.js";
import { underQemu } from "./outside.js";

const FUNCTIONS = 20_000;

/** Each function counts its call in a register that callees keep, and `uncalled` gets how many are missing. */
const dialects = {
  riscv64: {
    start: (count) => `addi sp, sp, -16; sd ra, 0(sp); sd s1, 8(sp); li s1, ${count}`,
    count: "addi s1, s1, -1",
    end: "sd s1, uncalled, a0; ld ra, 0(sp); ld s1, 8(sp); addi sp, sp, 16",
  },
  "x86-64": {
    start: (count) => `push %rbx; mov $${count}, %ebx`,
    count: "dec %ebx",
    end: "mov %rbx, uncalled(%rip); pop %rbx",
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
  const lines = [
    define("call_each"),
    dialect.start(count),
    ...calls,
    dialect.end,
    "ret",
    ".comm uncalled, 8, 8",
  ];
  const main = projectPath("benchmarks/relocation/lazy.c");
  assemble("program", lines, [main, "-L.", "-lfunctions", "-Wl,-rpath,$ORIGIN"]);
  return join(folder, "program");
}

function timeCalls([command, ...args]) {
  return Number(execFileSync(command, args, { encoding: "utf8" }));
}

/** Seconds for one binding, by side: what the calls take more in a lazy run than in one with immediate binding. */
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
    ...(isNative(target.nativeOn) && { glibc: [[program], ["env", NOW, program]] }),
  };
  const costs = Object.entries(sides).map(([side, [lazy, now]]) => {
    const differences = Array.from({ length: runs }, () => timeCalls(lazy) - timeCalls(now));
    progress(`lazy binding on ${target.name}: ${side}`);
    return [side, median(differences) / count];
  });
  return { count, ...Object.fromEntries(costs) };
}
