// Calls functions of a freestanding program in Debian's Unicorn.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { compile } from "./build.js";
import { projectPath } from "./paths.js";

const [BASE, END] = [0x10_0000, 0x400_0000];
const STACK = END - 8;
/** Where every call returns to. */
const STOP = 0x1000;
const ALL_ACCESS = 7;
/** Unicorn's number for RISC-V's global pointer. */
const GP = 4;

/** Unicorn's register numbers, and the constants that a call needs in others. */
export const conventions = {
  riscv64: {
    parameters: [11, 12],
    result: 11,
    // ra and sp.
    fixed: [
      [2, BigInt(STOP)],
      [3, BigInt(STACK - 8)],
    ],
    // FS in mstatus switches floating point on.
    once: [[116, 1n << 13n]],
  },
  "x86-64": { parameters: [39, 43], result: 35, fixed: [[44, BigInt(STACK)]], once: [] },
};

let binding;

/** The tests' binding is TypeScript. */
async function loadBinding() {
  const { build } = await import("esbuild");
  const outfile = projectPath("dist/benchmarks/unicorn.js");
  await build({ entryPoints: [projectPath("tests/support/unicorn.ts")], outfile });
  return import(pathToFileURL(outfile));
}

/** Builds `sources` without libc, and loads them. */
export async function openInUnicorn(target, name, sources, flags) {
  const { Unicorn, architectures } = await (binding ??= loadBinding());
  const bare = ["-static", "-nostdlib", `-Wl,-e,0,--build-id=none,-Ttext=0x${BASE.toString(16)}`];
  const program = compile(target, name, sources, [...flags, ...bare]);
  const symbols = execFileSync(`${target.prefix}nm`, [program], { encoding: "utf8" }).split("\n");
  const symbol = (wanted) =>
    parseInt(
      symbols.find((line) => line.endsWith(` ${wanted}`)),
      16,
    );

  const unicorn = new Unicorn(architectures[target.name]);
  execFileSync(`${target.prefix}objcopy`, ["-O", "binary", program, `${program}.bin`]);
  unicorn.map(0, END, ALL_ACCESS);
  unicorn.write(BASE, readFileSync(`${program}.bin`));
  const { parameters, result, fixed, once } = conventions[target.name];
  for (const [register, value] of once) unicorn.set(register, value);
  if (target.name === "riscv64") unicorn.set(GP, BigInt(symbol("__global_pointer$")));
  unicorn.write(STACK, new Uint8Array(new BigUint64Array([BigInt(STOP)]).buffer));

  function call(address, ...args) {
    for (const [register, value] of fixed) unicorn.set(register, value);
    args.forEach((value, index) => unicorn.set(parameters[index], value));
    const { error, exception } = unicorn.run(address, STOP);
    if (error || exception !== undefined)
      throw new Error(`Unicorn stopped in ${program}: ${error ?? `exception ${exception}`}`);
    return unicorn.get(result);
  }
  return { unicorn, symbol, call, parameters };
}
