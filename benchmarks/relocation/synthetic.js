// One kind of relocation at a time: more and more of them, and then in more and more libraries.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isNative } from "../../scripts/tools.js";
import { cacheFolder, projectPath } from "../paths.js";
import { summarize } from "../statistics.js";
import { checkLink, timeLinks } from "./in-process.js";
import { LINK_ONLY, timeOutside } from "./outside.js";
import { CELLS, isSymbolic, syntheticObject } from "./synthetic-elf.js";

const SIZES = [1e3, 1e4, 1e5, 1e6].map((count) => ({ libraries: 1, count }));
const BREADTHS = [2, 20, 200].map((libraries) => ({ libraries, count: 1e3 }));
const SAMPLES = 50;

/** The program's path. It and all libraries but the last have `count` relocations each. */
function generate(kind, { libraries, count }) {
  const writer = readFileSync(projectPath("benchmarks/relocation/synthetic-elf.js"));
  const version = createHash("sha1").update(writer).digest("hex").slice(0, 8);
  const folder = cacheFolder("relocation", version, `${kind}-${libraries}x${count}`);
  const program = join(folder, "program");
  if (existsSync(program)) return program;
  const names = Array.from({ length: libraries }, (_, index) => `lib${index + 1}.so`);
  names.forEach((name, index) => {
    const library = { kind, count, object: index + 1, isLast: index + 1 === libraries, needs: [] };
    writeFileSync(join(folder, name), syntheticObject(library));
  });
  // The program comes last and at once, as it says that the folder is whole.
  writeFileSync(`${program}.new`, syntheticObject({ kind, count, object: 0, needs: names }), { mode: 0o755 });
  renameSync(`${program}.new`, program);
  return program;
}

function checkWords(kind, { libraries, count }, { objects, memory }, counts) {
  // The last object is glibc's loader, which has some relocations of its own.
  const name = kind === "RELR" ? kind : `R_X86_64_${kind}`;
  const extra = counts[name] - libraries * count;
  assert(extra >= 0 && extra < 100, `${counts[name]} ${kind} relocations were applied`);
  objects.slice(0, libraries).forEach(({ bias, file }, index) => {
    const cells = objects[isSymbolic(kind) ? index + 1 : index].bias + CELLS;
    for (let n = count - 1; n >= 0; n -= Math.ceil(count / SAMPLES)) {
      const word = memory.readUint(bias + file.loads[1].address + 8 * n, 8);
      assert.equal(word, BigInt(cells + 4 * n), `word ${n} of ${file.path} is ${word}`);
    }
  });
}

export async function measureKind(kind, { runs, scale, progress }) {
  const points = [];
  for (const shape of [...SIZES, ...BREADTHS]) {
    if (scale < 1 && shape.libraries * shape.count > scale * 1e6) continue;
    const program = generate(kind, shape);
    await checkLink(program, (linker, counts) => checkWords(kind, shape, linker, counts));
    // Run for real, the program checks what glibc has made of all its words.
    if (isNative("x64")) timeOutside([program]);
    // The first shape also has to warm up what all links share.
    const warmUp = points.length === 0 ? 1.5 : 0.5;
    const ours = await timeLinks(program, 2 * runs + 1, warmUp * Math.min(scale, 1));
    const theirs = isNative("x64") ? timeOutside([...LINK_ONLY, program], 2 * runs + 1) : [];
    const point = {
      ...shape,
      elfhost: summarize(ours),
      glibc: theirs.length > 0 ? summarize(theirs) : undefined,
    };
    progress(`${kind}, ${shape.libraries} x ${shape.count}: ${(1000 * point.elfhost.median).toFixed(1)} ms`);
    points.push(point);
  }
  return { points };
}

/** The least that a relocation can cost in JavaScript: to copy a word from a table of records to its place. */
export function measureCopy({ runs }) {
  const count = 1e6;
  const records = new Uint32Array(6 * count).map((_, at) => (at % 6 === 0 ? at / 3 : at));
  const memory = new Uint32Array(2 * count);
  const copy = () => {
    const start = performance.now();
    for (let at = 0; at < records.length; at += 6) {
      memory[records[at]] = records[at + 4];
      memory[records[at] + 1] = records[at + 5];
    }
    return (performance.now() - start) / 1000;
  };
  const WARM_UPS = 10;
  const seconds = Array.from({ length: WARM_UPS + 5 * runs }, copy).slice(WARM_UPS);
  assert.equal(memory.at(-1), records.at(-1));
  return { count, copy: summarize(seconds) };
}
