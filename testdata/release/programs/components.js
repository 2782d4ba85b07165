// Runs the components of the folders that it is given. What they print follows from docs/components.md.
import { test } from "node:test";
import { run } from "elfhost";
import { failure, has } from "./kit.js";

const stdout = `entered 1
library constructed
program constructed
local constructed
counter 41
-1 2 -3 18446744073709551615 -5 6 1 x
1.5 0.666666 0.666 inf nan
0xbeef 0xfffe 0000000a
QUIET 0XFE cut whole
ababcd.. 8 1
Warning: low
Error: out
`;

for (const folder of process.argv.slice(2)) {
  for (const name of ["whole-abi", "whole-abi-fixed"]) {
    for (const bindNow of [false, true]) {
      test(`${folder}/${name} runs, bound ${bindNow ? "at once" : "lazily"}`, async () => {
        has(await run(`${folder}/${name}`, { bindNow }), { status: 7, stdout, stderr: "" });
      });
    }
  }

  test(`${folder}/pending has its 64 KiB of stack, and may not return`, async () => {
    has(await failure(() => run(`${folder}/pending`)), { code: "CONSTRUCTORS_PENDING" });
  });
}
