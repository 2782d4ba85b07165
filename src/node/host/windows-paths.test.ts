import fc from "fast-check";
import { decodeText } from "../../../base/text.js";
import { WindowsPaths } from "./windows-paths.js";

test.each([
  ["C:\\Users\\me", "/Users/me"],
  ["c:/Users/me", "/Users/me", "C:\\Users\\me"],
  ["C:\\", "/"],
  ["\\Users", "/Users", "C:\\Users"],
  ["C:app", "/work/app", "C:\\work\\app"],
  [".\\bin\\app", "./bin/app"],
  ["libz.so.1", "libz.so.1"],
  ["D:\\", "/mnt/d"],
  ["D:\\data\\a", "/mnt/d/data/a"],
  ["\\\\server\\share\\a", "/mnt/server/share/a"],
  ["\\\\?\\D:\\data", "/mnt/d/data", "D:\\data"],
  ["\\\\?\\UNC\\server\\share\\a", "/mnt/server/share/a", "\\\\server\\share\\a"],
  // Cygwin's manual gives the private character for each one that Windows forbids.
  ["C:\\a\uf03ab\uf05c", "/a:b\\"],
])("%s is %s", (...[typed, path, native = typed]) => {
  const paths = new WindowsPaths("C:\\work");
  expect(paths.toPosix(typed)).toBe(path);
  expect(paths.toNative(path)).toBe(native);
});

test("any name of a guest's stays one name in its folder, and comes back", () => {
  const paths = new WindowsPaths("C:\\work");
  const bytes = fc.uint8Array({ min: 1, minLength: 1 }).filter((it) => !it.includes(0x2f));
  const check = fc.property(bytes, (it) => {
    const path = `/work/${decodeText(it)}`;
    expect(paths.toNative(path)).toMatch(/^C:\\work\\[^\\/:*?"<>|]+$/);
    expect(paths.toPosix(paths.toNative(path))).toBe(path);
  });
  fc.assert(check, { seed: 1 });
});
