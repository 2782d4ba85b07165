import { isLong, onlyIfLong, shareOf } from "../support/depth.js";
import {
  buildCorpus,
  CORPUS_STATUS,
  linkEditorsFor,
  programsLinkedBy,
  runUnderElfhost,
  runUnderRealLoader,
} from "../support/dynamic-kit.js";
import { allTargets, describeWith, runTool } from "../support/toolchain.js";

/** What the corpus has to hold for its runs to prove anything. */
const relocationKinds = {
  riscv64: "64 RELATIVE COPY JUMP_SLOT IRELATIVE TLS_DTPMOD64 TLS_DTPREL64 TLS_TPREL64",
  "x86-64": "64 RELATIVE COPY GLOB_DAT JUMP_SLOT IRELATIVE DTPMOD64 DTPOFF64 TPOFF64 TLSDESC SIZE32 SIZE64",
  i386: "32 PC32 RELATIVE COPY GLOB_DAT JUMP_SLOT IRELATIVE TLS_DTPMOD32 TLS_DTPOFF32 TLS_TPOFF TLS_DESC",
};

for (const target of allTargets) {
  for (const editor of linkEditorsFor(target)) {
    describeWith([...target.tools, target.debian.tool, "lld"], `${target.name}, linked by ${editor}`, () => {
      let cwd: string;
      beforeAll(() => void (cwd = buildCorpus(target, editor)));

      test("the corpus has every kind of relocation", () => {
        const libraries = [
          "symbols",
          "symbolic",
          "packed",
          "text",
          "tls-general",
          "tls-initial",
          "tls-described",
          "left",
        ];
        const files = ["binding-fixed", ...libraries.map((name) => `lib${name}.so`)];
        const found = runTool("readelf", ["-W", "-r", "-d", "--dyn-syms", ...files], { cwd, target })
          .replace(/R_(RISCV|X86_64|386)_/g, "kind:")
          .split(/[\s()]+/);
        const expected = [
          ...relocationKinds[target.name].split(" ").map((kind) => `kind:${kind}`),
          ...["TEXTREL", "SYMBOLIC", "PROTECTED"],
          // readelf names these only if the header says GNU/Linux, which lld's does not.
          ...(editor === "GNU ld" ? ["UNIQUE", "IFUNC"] : []),
          ...(target.name === "x86-64" && editor === "GNU ld" ? ["kind:PC32"] : []),
          ...(target.name === "i386" && editor === "GNU ld" ? ["kind:TLS_TPOFF32", "kind:SIZE32"] : []),
          ...(target.name !== "riscv64" || editor === "lld" ? ["RELR"] : []),
        ];
        expect(expected.filter((word) => !found.includes(word))).toEqual([]);
      });

      // What lld 14 makes of that one for i386 crashes under the real loader too.
      const programs = programsLinkedBy(editor).filter(
        ({ name }) => !(name === "binding-fixed" && editor === "lld" && target.name === "i386"),
      );
      const debian = ["Debian 13's glibc", target.debian.path];
      describe.each([
        ["the toolchain's glibc", undefined],
        ...(editor === "lld" || target.name === "i386" ? onlyIfLong(debian) : [debian]),
      ])("on %s", (_, sysroot) => {
        const isUsual = editor === "GNU ld" && target.name !== "i386" && sysroot === undefined;
        const alsoAsGuest = isUsual || isLong ? shareOf(target, programs) : [];

        describe.each(programs)("$name: $covers", ({ name, env }) => {
          const command = [`./${name}`, "argument"];
          const linkers = ["host", ...(alsoAsGuest.some((it) => it.name === name) ? ["guest"] : [])];
          let expected;

          test.each(linkers)("runs under --linker %s as under the real loader", (linker) => {
            const run = { target, cwd, sysroot, env };
            expected ??= runUnderRealLoader(command, run);
            expect(expected).toMatchObject({ status: CORPUS_STATUS, stderr: "" });
            expect(runUnderElfhost(["--linker", linker, ...command], run)).toEqual(expected);
          });
        });
      });
    });
  }
}
