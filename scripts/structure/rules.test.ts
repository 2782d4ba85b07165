import { faultsIn, readModule } from "./rules.js";

const check = (files: Record<string, string>) =>
  faultsIn(
    Object.entries(files).map(([path, text]) => readModule(path, text)),
    Object.keys(files),
  );

test("a circle at run time is a fault, through re-exports too", () => {
  const files = {
    "x/a.ts": 'import { b } from "./b.js";',
    "x/b.ts": 'export * from "./c.js";',
    "x/c.ts": 'import { type A } from "./a.js";',
  };
  expect(check(files)).toEqual([expect.stringMatching(/^a circle at run time: (x\/[abc]\.ts( > |$)){4}/)]);
});

test.each([
  ['import type { A } from "PATH";'],
  ['export type { A } from "PATH";'],
  ['const a = () => import("PATH");'],
  ['type A = import("PATH").A;'],
])("%s may close a circle only inside one folder", (line) => {
  const inside = { "x/a.ts": 'import "./b.js";', "x/b.ts": line.replace("PATH", "./a.js") };
  const across = { "x/a.ts": 'import "./y/b.js";', "x/y/b.ts": line.replace("PATH", "../a.js") };
  expect(check(inside)).toEqual([]);
  expect(check(across)).toEqual([expect.stringContaining("a circle across folders")]);
});

test("a folder has at most 30 files", () => {
  const folder = (length) => Object.fromEntries(Array.from({ length }, (_, at) => [`x/${at}.ts`, ""]));
  expect(check(folder(30))).toEqual([]);
  expect(check(folder(31))).toEqual(["x has 31 files; group them by job"]);
});

test("an exported type's name has one meaning", () => {
  const files = {
    "a.ts": "export class Frame {}",
    "b.ts": "export type Frame = 1;",
    "c.ts": "type Frame = 2;",
  };
  expect(check(files)).toEqual(["Frame has several meanings: a.ts, b.ts"]);
});
