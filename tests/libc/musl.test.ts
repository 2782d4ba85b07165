import { mostTargets, onlyIfLong, testsInTurn } from "../support/depth.js";
import {
  CORPUS_STATUS,
  library,
  named,
  needs,
  node,
  onMusl,
  pluginOutputs,
  program,
  runpath,
  runUnderElfhost,
  runUnderRealLoader,
  snippet,
  tlsLibraries,
} from "../support/dynamic-kit.js";
import { compileFolder, describeWith, runElfhost, x86_64 } from "../support/toolchain.js";

function build(target) {
  const phases = "-Wl,-init,by_dt_init,-fini,by_dt_fini";
  const flags = [
    ...[named("program"), phases, "-rdynamic", runpath("$ORIGIN:$ORIGIN/plugins:$ORIGIN/plugins/inner")],
    ...needs("libtop.so", "libsymbols.so", "libtls-general.so", "libtls-initial.so", "libbottom.so"),
  ];
  const outputs = [
    ...tlsLibraries(target),
    ...pluginOutputs(),
    snippet(
      "plugins/libunderlinked.so",
      "int plugin_count(void); int underlinked(void) { return plugin_count(); }",
    ),
    library("libsymbols.so", "symbols.c"),
    library("liballocator.so", "allocator.c", "-fno-builtin"),
    library("libbottom.so", "phases.c", named("library"), phases),
    // LD_LIBRARY_PATH has the one, and the other is found by the program's DT_RUNPATH.
    ...["libwest.so", "path/libwest.so", "path/libpreload.so"].map((path) => node(path)),
    node("libeast.so", ...needs("libbottom.so")),
    node("libtop.so", ...needs("libwest.so", "libeast.so")),
    program("pie", ["musl.c", "phases.c"], ...flags, ...needs("liballocator.so")),
    program("fixed", ["musl.c", "phases.c"], ...flags, "-fno-pie", "-no-pie"),
    snippet("libhuge.so", "__thread char huge[1 << 20];"),
    {
      name: "open",
      code: "#include <dlfcn.h>\nint main(int n, char **v) { return !dlopen(v[1], RTLD_NOW); }",
      flags: [],
    },
  ];
  const common = ["-O1", "-fno-optimize-sibling-calls", "-Wl,--no-as-needed,--allow-shlib-undefined"];
  const forMusl = (output) => onMusl({ ...output, flags: [...common, ...output.flags] }, target);
  return compileFolder(outputs.map(forMusl), target);
}

const env = { LD_LIBRARY_PATH: "path", LD_PRELOAD: "libpreload.so" };

for (const target of mostTargets) {
  const hasOwn = target === x86_64 && target.sysroot === "/";
  const tools = [...target.tools, target.debian.tool, ...(hasOwn ? ["x86-64-musl"] : [])];

  describeWith(tools, `a dynamic musl program for ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    const sysroot = target.debian.path;
    let cwd: string;
    beforeAll(() => void (cwd = build(target)));

    describe.each([
      ["pie", "Debian 13's", sysroot],
      ["fixed", "Debian 13's", sysroot],
      ...(hasOwn ? [["pie", "the host's", undefined]] : []),
    ])("%s, on %s musl", (name, _, sysroot) => {
      test.each([...(name === "pie" && sysroot ? ["guest"] : onlyIfLong("guest")), "host"])(
        "runs under --linker %s as under the real loader",
        (linker) => {
          const [command, run] = [[`./${name}`, "argument"], { target, cwd, sysroot, env }];
          const expected = runUnderRealLoader(command, run);
          expect(expected).toMatchObject({ status: CORPUS_STATUS, stderr: "" });
          expect(runUnderElfhost(["--linker", linker, ...command], run)).toEqual(expected);
        },
      );
    });

    test("has a library that can be linked on its own", () => {
      const { status, stdout, stderr } = runElfhost(["link", "-L", sysroot, "libtop.so"], { cwd });
      expect([status, stderr]).toEqual([0, ""]);
      expect(stdout).toContain("(/lib/ld-musl-");
    });

    testInTurn("gets the guest linker and a notice by default", () => {
      const { status, stderr } = runUnderElfhost(["./open", "./libhuge.so"], { target, cwd, sysroot });
      expect(stderr).toMatch(/^elfhost: .*musl.*; using --linker guest\n$/);
      expect(status).toBe(0);
    });

    testInTurn("is stopped by name where it opens more TLS than the host linker has room for", () => {
      const { status, stderr } = runUnderElfhost(["--linker", "host", "./open", "./libhuge.so"], {
        target,
        cwd,
        sysroot,
      });
      expect(stderr).toMatch(/libhuge.so: .* 64 KiB of TLS for dlopen\n {2}hint: pass --linker guest\n$/);
      expect(status).toBe(125);
    });
  });
}
