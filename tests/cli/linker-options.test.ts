import fs from "node:fs";
import { join } from "node:path";
import { construct, describeOnEachArchitecture } from "../support/component-kit.js";
import { runElfhost, scratchFolder } from "../support/toolchain.js";

describeOnEachArchitecture(
  "the command line's linker options",
  ({ architecture, build, component, library }) => {
    const defines = (name) => library(`${name}.so`, `char const *who() { return "${name}"; }`);
    const built = () =>
      build(
        ...["a", "b", "c"].map(defines),
        library("pending.so", `__attribute__((constructor)) static void early() { log("ran"); }`),
        component("char const *who();" + construct("log(who());"), "a.so"),
      );

    /** Runs bin/app in a new folder. `files` maps paths there to built modules, and `links` to the links' targets. */
    function run(options: string, files: Record<string, string>, links: Record<string, string> = {}) {
      const contents = Object.entries({ "bin/app": "app", ...files }).map(([path, name]) => [
        path,
        fs.readFileSync(join(built(), name)),
      ]);
      const cwd = scratchFolder(Object.fromEntries(contents));
      for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, join(cwd, path));
      return runElfhost(["run", ...options.split(" "), "bin/app"], { cwd });
    }

    test("modules come from each --rom folder, then the program's, then the sysroot's, and --ld-verbose says which", () => {
      const multiarch = `root/usr/lib/${architecture.triplet}`;
      const preloads = ["p.so", "q.so", "r.so", "s.so"].map((name) => `--preload ${name}`).join(" ");
      const places = {
        "one/p.so": ["two", "bin"],
        "two/q.so": ["bin"],
        "bin/r.so": [multiarch],
        [`${multiarch}/s.so`]: ["root/lib"],
        "root/lib/a.so": ["root/usr/lib"],
      };
      const files = Object.entries(places).flatMap(([winner, losers]) => [
        [winner, winner.endsWith("a.so") ? "a.so" : "b.so"],
        ...losers.map((folder) => [`${folder}/${winner.split("/").at(-1)}`, "c.so"]),
      ]);
      const { stdout, stderr } = run(
        `--ld-verbose --rom one --rom two -L root ${preloads}`,
        Object.fromEntries(files),
      );
      expect(stdout).toBe("b\n");
      for (const winner of Object.keys(places)) expect(stderr).toMatch(new RegExp(`^ROM .*${winner}$`, "m"));
      expect(stderr).toContain("bind who() for binary");
    });

    test("an absolute link resolves inside the sysroot", () => {
      const files = { "root/opt/real.so": "c.so", "root/lib/other.so": "b.so" };
      expect(run("-L root", files, { "root/lib/a.so": "/opt/real.so" }).stdout).toBe("c\n");
      expect(run("-L root", files, { "root/lib/a.so": join(built(), "a.so") })).toMatchObject({
        status: 127,
      });
    });

    test("--base, --linker-area, --bind-now, --no-check-ctors and --preload with a path reach the linker", () => {
      const files = { "bin/a.so": "a.so", "elsewhere/p.so": "pending.so" };
      const options =
        "--ld-verbose --preload elsewhere/p.so --base a.so=0x7000000000 --linker-area 2M --bind-now";
      const { status, stdout, stderr } = run(`${options} --no-check-ctors`, files);
      expect([status, stdout]).toEqual([0, "a\n"]);
      expect(stderr).toMatch(/linker area 0x0010000000-0x0010200000 .* 0x7000000000-\w+ a\.so/s);
      expect(stderr).not.toMatch(/^bind /m);
      expect(run(options, files).stderr).toContain("pending in: elsewhere/p.so");
    });
  },
);
