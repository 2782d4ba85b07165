import { i386, targets } from "../../scripts/targets.js";

/** `npm run test:long` sets this. `npm test` takes a share of the widest tests' cases, to stay under five minutes. */
export const isLong = Boolean(process.env.ELFHOST_LONG);

export const onlyIfLong = <T>(...cases: T[]) => (isLong ? cases : []);

/** For what does not depend on the architecture, `npm test` makes do with one. */
export const someTargets = [targets.riscv64, ...onlyIfLong(targets["x86-64"])];

/** For what `npm test` leaves to the 64-bit targets. */
export const mostTargets = [...Object.values(targets), ...onlyIfLong(i386)];

/** Each of these can run any row. A target that is not listed takes no turns, and so gets every row. */
const TAKING_TURNS = ["riscv64", "x86-64"];

/** i386 runs one row in so many, besides the target whose turn it is. */
const I386_SHARE = 3;

/** Whether the target runs the row with this number. In `npm test` the targets take turns, so each row runs once. */
function hasTurn(target, row: number) {
  if (target.name === "i386") return isLong || row % I386_SHARE === 0;
  const place = TAKING_TURNS.indexOf(target.name);
  return isLong || place < 0 || row % TAKING_TURNS.length === place;
}

/** The rows for which the target has the turn. */
export const shareOf = <T>(target, rows: T[]) => rows.filter((_, row) => hasTurn(target, row));

/** A stand-in for `test` and `test.each`, whose tests are the rows. Every target must declare the same ones with it. */
export function testsInTurn(target) {
  let row = 0;
  const isNext = () => hasTurn(target, row++);
  const inTurn = (title: string, body, timeout?: number) => void (isNext() && test(title, body, timeout));
  inTurn.each = (rows) => {
    const share = rows.filter(isNext);
    return share.length > 0 ? test.each(share) : () => {};
  };
  return inTurn;
}
