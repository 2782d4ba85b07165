import fs from "node:fs";
import { join } from "node:path";
import {
  compileFolder,
  describeWith,
  riscv64,
  runElfhost,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const hintOf = ({ stderr }) => /^ {2}hint: (.*)$/m.exec(stderr)?.[1];

describeWith(riscv64.tools, "a library that only the host sees", () => {
  function project() {
    const main = "int answer(void); int main(void) { return answer(); }";
    const built = compileFolder([
      { name: "lib/libanswer.so", code: "int answer(void) { return 42; }", flags: ["-shared", "-fPIC"] },
      { name: "bin/plain", code: main, flags: ["-Llib", "-lanswer"] },
      { name: "bin/runpath", code: main, flags: ["-Llib", "-lanswer", "-Wl,-rpath,$ORIGIN/../lib"] },
    ]);
    const root = scratchFolder();
    fs.cpSync(built, root, { recursive: true });
    return { cwd: join(root, "bin"), lib: join(root, "lib") };
  }

  test.each(["run", "link"])("in DT_RUNPATH gets the option that shows it to %s", (command) => {
    const { cwd, lib } = project();
    expect(hintOf(runElfhost([command, "runpath"], { cwd }))).toBe(
      `it is on the host, where the guest cannot see it: pass --rom ${lib}`,
    );
    expect(runElfhost([command, "--rom", lib, "runpath"], { cwd }).status).toBe(command === "run" ? 42 : 0);
  });

  test("in the host's LD_LIBRARY_PATH gets it too", () => {
    const { cwd, lib } = project();
    expect(hintOf(runElfhost(["run", "plain"], { cwd, env: { LD_LIBRARY_PATH: lib } }))).toBe(
      `the guest does not inherit LD_LIBRARY_PATH: pass --rom ${lib}`,
    );
  });
});

describeWith([riscv64.debian.tool, x86_64.debian.tool], "a program of a sysroot's", () => {
  const root = () => fs.realpathSync(riscv64.debian.path);
  const lua = () => join(root(), "usr/bin/lua5.4");

  test.each([
    ["no", []],
    ["another", ["-L", x86_64.debian.path]],
  ])("with %s sysroot is told its own", (_, options) => {
    expect(hintOf(runElfhost(["run", ...options, lua()]))).toBe(
      `the program lies in a sysroot: pass --sysroot ${root()}`,
    );
  });

  test.each(["lua5.4", "/usr/bin/lua5.4", "/usr/bin/ls"])("named %s is told its path on the host", (name) => {
    expect(hintOf(runElfhost(["run", "-L", root(), name]))).toBe(
      `the ELF file is named by its path on the host: try ${join(root(), "usr/bin", name.split("/").at(-1))}`,
    );
  });
});

test("a script is told its interpreter, with control characters escaped", () => {
  const cwd = scratchFolder({ script: "#! /bin/sh\x1b -e\necho\n" });
  const outcome = runElfhost(["run", "script"], { cwd });
  expect(outcome.status).toBe(126);
  expect(hintOf(outcome)).toMatch(/^it is a script for \/bin\/sh\\\S+ -e: run that/);
});
