// Rules of the linker that only a Linux program meets. Wherever it can, the real loader says what is right.

import fs from "node:fs";
import { join } from "node:path";
import { runUnderElfhost, runUnderRealLoader } from "../support/dynamic-kit.js";
import { someTargets } from "../support/depth.js";
import { compileFolder, describeWith, scratchFolder } from "../support/toolchain.js";

const driver = { name: "driver", sources: ["linker/driver.c"] };
const library = (name, code, ...flags) => ({
  name,
  code: `#include <stdio.h>\n${code}`,
  flags: ["-fPIC", "-shared", "-nostartfiles", "-Wl,--no-as-needed", ...flags],
});
const says = (symbol, text) => `const char *${symbol}(void) { return "${text}"; }`;
const asks = `const char *who(void); const char *ask(void) { return who(); }`;
const atStart = (text) => `__attribute__((constructor)) static void start(void) { puts("${text}"); }`;

for (const target of someTargets) {
  describeWith(target.tools, `the linker under glibc on ${target.name}`, () => {
    const { triplet } = target;
    const build = (...outputs) => compileFolder([driver, ...outputs], target);
    const ours = (cwd, command, env = {}) =>
      runUnderElfhost(["--linker", "host", ...command], { target, cwd, env });

    /** Runs the driver under both loaders, and returns what they agree on. */
    function agreed(cwd, script, env = {}) {
      const command = ["./driver", ...script.split(" ")];
      env = { LD_LIBRARY_PATH: ".", ...env };
      const { status, stdout } = runUnderRealLoader(command, { target, cwd, env });
      expect(ours(cwd, command, env)).toMatchObject({ status, stdout });
      return stdout;
    }

    function copyOf(folder) {
      const copy = scratchFolder();
      fs.cpSync(folder, copy, { recursive: true });
      return copy;
    }

    describe("with versions", () => {
      /** p.so with `who` in each of `versions`, such as `@V1` or `@@V2`. It defines V1 to V3 unless there are none. */
      function provider(folder, versions) {
        const code = versions.map(
          (version, index) =>
            `${says(`v${index}`, folder + version)} asm(".symver v${index}, who${version}");`,
        );
        return library(`${folder}/p.so`, code.join("\n") || says("who", folder), ...scriptFor(versions));
      }
      const script = "-Wl,--version-script=versions.c";
      const scriptFor = (versions) => (versions.length > 0 ? [script] : []);
      const providers = {
        plain: [],
        first: ["@@V1"],
        second: ["@@V2"],
        both: ["@V1", "@@V2"],
        later: ["@V2", "@@V3"],
        retired: ["@V2"],
      };
      const folder = () =>
        build(
          // The preprocessor only checks it, which leaves its source behind as the version script.
          { name: "versions", code: "V1 {}; V2 {} V1; V3 {} V2;", flags: ["-E"] },
          ...Object.entries(providers).map(([name, versions]) => provider(name, versions)),
          library("unversioned/p.so", says("who", "unversioned"), script),
          library("a.so", asks, "-Lplain", "-l:p.so"),
          library("b.so", asks, "-Lfirst", "-l:p.so"),
          library("c.so", asks, "-Lsecond", "-l:p.so"),
          library("i.so", says("who", "interposed")),
        );
      const askAll = "oa2 haask hawho ob2 hbask oc2 hcask";

      test.each([...Object.keys(providers).slice(1), "unversioned"])(
        "binds each kind of reference to %s",
        (name) => {
          expect(agreed(folder(), askAll, { LD_LIBRARY_PATH: `.:${name}` })).toContain(`\n${name}`);
        },
      );

      test("a definition without a version interposes on all of them", () => {
        const output = agreed(folder(), askAll, { LD_LIBRARY_PATH: ".:both", LD_PRELOAD: "i.so" });
        expect(output.match(/interposed/g)).toHaveLength(3);
      });
    });

    test("expands $ORIGIN and $LIB, and takes an empty entry as the working directory", () => {
      const folder = build(
        library(`tree/lib/${triplet}/x.so`, atStart("by $LIB")),
        library("y.so", atStart("by the empty entry")),
        library(
          "sub/a.so",
          "",
          "-Wl,-rpath,${ORIGIN}/../tree/$LIB::nowhere",
          `-Ltree/lib/${triplet}`,
          "-L.",
          "-l:x.so",
          "-l:y.so",
        ),
      );
      expect(agreed(folder, "oa2", { LD_LIBRARY_PATH: "sub" })).toContain("by the empty entry\nby $LIB\n");
    });

    test("searches the folders of ld.so.conf, and with DF_1_NODEFLIB only those", () => {
      const cwd = copyOf(
        build(
          library("opt/x.so", atStart("configured")),
          library("a.so", "", "-Wl,-z,nodefaultlib", "-Lopt", "-l:x.so"),
          library("b.so", "", "-Wl,-z,nodefaultlib", "-lm"),
        ),
      );
      fs.mkdirSync(join(cwd, "conf"));
      fs.writeFileSync(join(cwd, "ld.so.conf"), `include ${cwd}/conf/*.conf\n`);
      fs.writeFileSync(join(cwd, "conf/x.conf"), `# ours\n${cwd}/opt\n/lib/${triplet}\n/lib\n`);
      const { stdout } = ours(cwd, ["--mount", "ld.so.conf:/etc/ld.so.conf", "./driver", "oa2", "ob2"]);
      expect(stdout).toMatch(/> oa2\nconfigured\n.*\n> ob2\nfailed\n/);
    });

    test("follows no link and no search path out of the sandbox", () => {
      const outside = build(library("a.so", atStart("escaped")), library("b.so", atStart("escaped")));
      const cwd = scratchFolder();
      fs.copyFileSync(join(outside, "driver"), join(cwd, "driver"));
      fs.symlinkSync(join(outside, "a.so"), join(cwd, "a.so"));
      const run = (...options) =>
        ours(cwd, [...options, "./driver", "oa2", "ob2"], { LD_LIBRARY_PATH: outside }).stdout;
      expect(run().match(/failed|escaped/g)).toEqual(["failed", "failed"]);
      expect(run("--rom", outside).match(/failed|escaped/g)).toEqual(["escaped", "escaped"]);
    });

    test("searches a filter's library before the filter, and does without a missing auxiliary one", () => {
      const folder = build(
        library("real.so", says("who", "real") + atStart("real starts")),
        library("a.so", says("who", "filter") + asks + atStart("filter starts"), "-Wl,-F,real.so"),
        library("b.so", says("who", "auxiliary"), "-Wl,-f,absent.so"),
        library("c.so", says("who", "filter"), "-Wl,-F,absent.so"),
      );
      expect(agreed(folder, "oa2 hawho haask ob2 hbwho oc2")).toMatch(/real\n.*real\n.*auxiliary\n.*failed/s);
      expect(agreed(folder, "dawho", { LD_PRELOAD: "a.so" })).toContain("\nreal\n");
    });

    test("starts a DF_1_INITFIRST library before its needs", () => {
      const folder = build(
        library(
          "b.so",
          `#include <unistd.h>\n__attribute__((constructor)) static void b(void) { write(1, "b", 1); }`,
        ),
        library(
          "a.so",
          `#include <unistd.h>\n__attribute__((constructor)) static void a(void) { write(1, "a", 1); }`,
          "-Wl,-z,initfirst",
          "b.so",
        ),
      );
      expect(agreed(folder, "oa2")).toMatch(/^ab/);
      expect(agreed(folder, "oa2", { LD_PRELOAD: "a.so" })).toMatch(/^ab/);
    });

    test("refuses initial-exec TLS that the surplus cannot hold, and takes back what it has tried", () => {
      const block = (size) =>
        `static __thread char block[${size}] __attribute__((tls_model("initial-exec"))); char *get(void) { return block; }`;
      const folder = build(
        library("a.so", block(1000)),
        library("b.so", block(1000), "a.so"),
        library("c.so", block(1500)),
      );
      expect(agreed(folder, "ob2 oc2 oa2 cc oa2").match(/failed/g)).toHaveLength(2);
    });

    test("opens libraries that are larger than the area's spare room, again and again", () => {
      const large = `static char data[200 << 20]; const char *ask(void) { return data[sizeof data - 1]++ ? "old" : "fresh"; }`;
      const folder = build(library("a.so", large), library("b.so", large));
      expect(agreed(folder, "oa2 ob2 haask hbask ca oa2 haask hbask").match(/fresh|old/g)).toEqual([
        "fresh",
        "fresh",
        "fresh",
        "old",
      ]);
    });
  });
}
