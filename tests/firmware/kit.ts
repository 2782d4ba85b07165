import { onlyIfLong } from "../support/depth.js";
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { describeWith } from "../support/toolchain.js";

/** For what does not depend on the width, `npm test` makes do with RV32. `build` takes C that may use board.h. */
export function describeOnBoards(
  title: string,
  body: (build: (code: string, flags?: string[]) => string, target) => void,
) {
  for (const target of [firmwareTargets[0], ...onlyIfLong(firmwareTargets[1])]) {
    const build = (code: string, flags?: string[]) =>
      buildFirmware({ code: `#include "board.h"\n${code}` }, target, flags);
    describeWith(target.tools, `${target.name}: ${title}`, () => body(build, target));
  }
}

/** The values that `SHOW` has printed. */
export const shown = (stdout: string) =>
  [...stdout.matchAll(/: ([0-9a-f]+)$/gm)].map(([, digits]) => parseInt(digits, 16));
