import { isLong, shareOf } from "./depth.js";
import { riscv64, x86_64 } from "./toolchain.js";

const rows = ["a", "b", "c", "d", "e"];

test("the architectures' shares hold each row once, and in a long run each has them all", () => {
  const taken = [riscv64, x86_64].flatMap((target) => shareOf(target, rows));
  expect(taken.sort()).toEqual(isLong ? [...rows, ...rows].sort() : rows);
});

test("a target that takes no turns gets every row", () => {
  expect(shareOf({ name: "another" }, rows)).toEqual(rows);
});
