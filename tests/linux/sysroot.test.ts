import fs from "node:fs";
import { architecture } from "../../src/arch/i386/index.js";
import { findSysroot } from "../../src/node/sysroot.js";

const [CROSS, LOADER] = ["/usr/i686-linux-gnu", "/lib/ld-linux.so.2"];

/** i386's default sysroot on a host that has only these paths. */
function defaultWith(...paths: string[]) {
  jest.spyOn(fs, "existsSync").mockImplementation((path) => paths.includes(String(path)));
  jest.spyOn(fs.realpathSync, "native").mockImplementation((path) => path);
  return findSysroot(undefined, architecture);
}
afterEach(() => jest.restoreAllMocks());

test("i386's default sysroot is the cross toolchain's, or else the host's 32-bit libraries", () => {
  expect(defaultWith(CROSS, CROSS + LOADER, LOADER)).toMatchObject({ path: CROSS, shown: ["/"] });
  // The cross binutils make the folder too.
  expect(defaultWith(CROSS, LOADER, "/lib", "/usr/lib32")).toMatchObject({
    path: "/",
    shown: ["/lib", "/usr/lib32"],
  });
  expect(defaultWith("/lib")).toBeUndefined();
});
