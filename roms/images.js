// The images that the parent starts in a dynamic program's place, as `#images`. A bundle holds this module's value
// and not its code (see scripts/bundle.js), so the images reach a browser and survive a user's bundler.
import { readFileSync } from "node:fs";

const architectures = ["riscv64", "x86-64", "riscv32", "i386"];
const names = ["ld.lib.so", "glibc-shim.so", "musl-shim.so"];
const otherFloatAbis = ["riscv64/lp64", "riscv64/lp64f", "riscv32/ilp32", "riscv32/ilp32f"];

export const images = Object.fromEntries(
  architectures
    .flatMap((architecture) => names.map((name) => `${architecture}/${name}`))
    .concat(otherFloatAbis.map((folder) => `${folder}/ld.lib.so`))
    .map((path) => [path, readFileSync(new URL(path, import.meta.url), "base64")]),
);
