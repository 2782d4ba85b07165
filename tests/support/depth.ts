import { targets } from "../../scripts/targets.js";

/** `npm run test:long` sets this. `npm test` takes a share of the widest tests' cases, to stay under ten minutes. */
export const isLong = Boolean(process.env.ELFHOST_LONG);

export const onlyIfLong = <T>(...cases: T[]) => (isLong ? cases : []);

/** For what does not depend on the architecture, `npm test` makes do with one. */
export const someTargets = [targets.riscv64, ...onlyIfLong(targets["x86-64"])];
