import fs from "node:fs";
import { join } from "node:path";
import {
  describeWith,
  projectPath,
  runCommand,
  runTool,
  scratchFolder,
  targets,
  testdata,
} from "../support/toolchain.js";
import { architectures, compilers, expectToPass } from "./guests.js";

const frozen = (...parts: string[]) => testdata("release/components", ...parts);
const foldersIn = (folder: string) => architectures.map((name) => join(folder, name));

describeWith(
  [...compilers, "riscv64-g++", "x86-64-g++", "riscv64-binutils", "x86-64-binutils"],
  "components",
  () => {
    test("that were built against 23b7930 run", () =>
      expectToPass("components.js", foldersIn(frozen("23b7930"))));

    test("that were written against 23b7930 build with today's header and ld.lib.so, and run", () => {
      const folder = scratchFolder();
      expect(runCommand("sh", [frozen("build.sh"), projectPath(), folder])).toMatchObject({ status: 0 });
      expectToPass("components.js", foldersIn(folder));
    });

    test.each(architectures)("find every symbol of 23b7930 in the ld.lib.so of %s", (name) => {
      const released = fs
        .readFileSync(frozen("23b7930", name, "ld.lib.so.symbols"), "utf8")
        .trim()
        .split("\n");
      const args = ["-D", "--defined-only", "--format=just-symbols", projectPath("roms", name, "ld.lib.so")];
      expect(runTool("nm", args, { target: targets[name] }).split("\n")).toEqual(
        expect.arrayContaining(released),
      );
    });
  },
);
