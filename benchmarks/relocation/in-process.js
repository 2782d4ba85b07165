// What `elfhost link` does, as a function. Nothing that one link has read or worked out reaches the next.
import { bootOptionsFor } from "../../dist/src/api/load/boot-options.js";
import { withClosing } from "../../dist/src/api/load/module-files.js";
import { nodePlatform } from "../../dist/src/node/platform.js";
import { link } from "../../dist/src/parent/boot.js";

/** Returns the linker, and what frees its memory and closes its files. */
export async function linkProgram(path, observer) {
  const { options, closeFiles } = withClosing(await bootOptionsFor(path, {}, nodePlatform));
  const linker = link({ ...options, linker: { ...options.linker, observer } });
  const dispose = () => {
    linker.memory.release();
    closeFiles();
  };
  return { linker, dispose };
}

/** The seconds from the path to the end of `dispose`. */
async function timeLink(path) {
  const start = performance.now();
  (await linkProgram(path)).dispose();
  return (performance.now() - start) / 1000;
}

/**
 * The seconds of `runs` links, after `warmUp` seconds of links that do not count. There is at least one of those: to
 * start a peer, Node forks, and afterwards the first write to each of its pages faults.
 */
export async function timeLinks(path, runs, warmUp = 0) {
  for (let spent = 0; spent <= warmUp;) spent += await timeLink(path);
  const seconds = [];
  while (seconds.length < runs) seconds.push(await timeLink(path));
  return seconds;
}

/** Links once, and has `check` look at the linker and at how many relocations of each kind it has applied. */
export async function checkLink(path, check) {
  const counts = {};
  const applied = (kind, count) => (counts[kind] = (counts[kind] ?? 0) + count);
  const { linker, dispose } = await linkProgram(path, { applied });
  try {
    return check(linker, counts);
  } finally {
    dispose();
  }
}
