// Real programs with all their libraries.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { isNative } from "../../scripts/tools.js";
import { elfhost } from "../paths.js";
import { summarize } from "../statistics.js";
import { checkLink, linkProgram, timeLinks } from "./in-process.js";
import { LINK_ONLY, timeOutside, underQemu } from "./outside.js";

const WARM_UP_SECONDS = 3;
const SAMPLE_EVERY = 101;
/** More than the address spaces whose memory elfhost keeps for the next. */
const SPARE_MEMORIES = 8;

const output = ([command, ...args]) => execFileSync(command, args, { encoding: "utf8", maxBuffer: 1 << 30 });

/** glibc says which objects there are, and readelf how many relocations, and what the relative ones must store. */
function check(target, program, { objects, memory }, counts) {
  const listed = output(underQemu(target, LINK_ONLY, program)).match(/^\t(?!linux-vdso).*\(0x/gm);
  assert.equal(objects.length, 1 + listed.length, `${program} has ${objects.length} objects`);
  const expected = {};
  for (const { file, bias } of objects) {
    const path = [join(target.sysroot, file.path), file.path].find(existsSync);
    const table = output([`${target.prefix}readelf`, "--relocs", "--wide", path]);
    for (const [, place, kind, rest] of table.matchAll(/^(\w{16}) +\w{16} (R_\w+) *(.*)$/gm)) {
      expected[kind] = (expected[kind] ?? 0) + 1;
      if (!kind.endsWith("_RELATIVE") || expected[kind] % SAMPLE_EVERY !== 0) continue;
      const word = memory.readUint(bias + parseInt(place, 16), 8);
      assert.equal(word, BigInt(bias + parseInt(rest, 16)), `the word at ${place} of ${path} is ${word}`);
    }
  }
  assert.deepEqual({ ...counts, RELR: 0 }, { ...expected, RELR: 0 });
  return { objects: objects.length, relocations: Object.values(counts).reduce((sum, count) => sum + count) };
}

/** Links that cannot take over the host memory of an earlier one, since those are all still alive. */
async function timeInNewMemory(program, runs) {
  const [alive, seconds] = [[], []];
  while (alive.length < SPARE_MEMORIES + runs) {
    const start = performance.now();
    alive.push(await linkProgram(program));
    seconds.push((performance.now() - start) / 1000);
  }
  for (const { dispose } of alive) dispose();
  return seconds.slice(SPARE_MEMORIES);
}

export async function measureClosure(target, program, { runs, scale, progress }) {
  const size = await checkLink(program, (linker, counts) => check(target, program, linker, counts));
  // glibc runs before and after, as each start of a process would slow the links that follow it.
  const timeGlibc = () => (isNative(target.nativeOn) ? timeOutside([...LINK_ONLY, program], 4 * runs) : []);
  const times = { glibc: timeGlibc(), qemu: [], cold: [], node: [] };
  times.warm = await timeLinks(program, 7 * runs, WARM_UP_SECONDS * Math.min(scale, 1));
  times.glibc.push(...timeGlibc());
  for (let run = 1; run <= runs + 2; run++) {
    times.qemu.push(...timeOutside(underQemu(target, LINK_ONLY, program)));
    times.cold.push(...timeOutside([...elfhost, "link", program]));
    times.node.push(...timeOutside([process.execPath, "-e", "0"]));
  }
  times.newMemory = await timeInNewMemory(program, runs);
  const measured = Object.entries(times).filter(([, seconds]) => seconds.length > 0);
  const summaries = Object.fromEntries(measured.map(([side, seconds]) => [side, summarize(seconds)]));
  progress(`${program}: ${(1000 * summaries.warm.median).toFixed(1)} ms`);
  return { ...size, ...summaries };
}
