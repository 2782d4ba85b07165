// Paths as a user of Windows types them, and as the guest is told them. Wine's `Z:` is this machine's root.
import fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { snippet } from "../support/dynamic-kit.js";
import { compileFolder, describeWith, projectPath, riscv64, scratchFolder } from "../support/toolchain.js";
import { elfhostOn, windows, winePrefix } from "./hosts.js";

const USUAL_PATH = "/usr/local/bin:/usr/bin:/bin";

describeWith([...windows.tools, ...riscv64.tools], "Windows", () => {
  const sysroot = windows.path(riscv64.sysroot);
  const built = () =>
    compileFolder([
      snippet("bin/lib/libanswer.so", "int answer(void) { return 42; }"),
      {
        name: "bin/place",
        sources: ["hosts/place.c"],
        flags: ["-Lbin/lib", "-lanswer", "-Wl,-rpath,$ORIGIN/lib"],
      },
    ]);
  function copied(folder = scratchFolder()) {
    fs.cpSync(built(), folder, { recursive: true });
    return folder;
  }
  const told = (name: string, folder: string, cwd: string) => ({
    status: 42,
    stdout: [name, `${folder}/bin/place`, cwd, `${folder}/bin/lib/libanswer.so`, USUAL_PATH, ""].join("\n"),
    stderr: "",
  });

  test.each([["--linker=host"], ["--linker=guest"], ["--no-sandbox"]])(
    "with %s, argv[0], $ORIGIN and PATH hold no Windows path",
    (option) => {
      const cwd = copied();
      const outcome = elfhostOn(windows, ["run", option, "-L", sysroot, ".\\bin\\place"], { cwd });
      expect(outcome).toEqual(told("./bin/place", cwd, cwd));
    },
  );

  test.each([["--linker=host"], ["--no-sandbox"]])("with %s, another drive lies below /mnt", (option) => {
    copied(join(winePrefix(), "drive_c", "my files"));
    const cwd = scratchFolder();
    const outcome = elfhostOn(windows, ["run", option, "-L", sysroot, "c:\\my files\\bin\\place"], { cwd });
    expect(outcome).toEqual(told("/mnt/c/my files/bin/place", "/mnt/c/my files", cwd));
  });

  test("a missing file is named as it was typed", () => {
    expect(elfhostOn(windows, ["run", "C:\\no\\such"])).toMatchObject({
      status: 127,
      stderr: expect.stringContaining("C:\\no\\such not found"),
    });
  });

  test("link, inspect and call take Windows paths", () => {
    const cwd = copied();
    const on = (...args: string[]) => elfhostOn(windows, args, { cwd });
    const program = windows.path(join(cwd, "bin/place"));
    expect(on("inspect", program).stdout).toContain("libanswer.so");
    expect(on("link", "-L", sysroot, "--rom", "bin\\lib", "--dump", "out\\images", program).status).toBe(0);
    expect(fs.readdirSync(join(cwd, "out/images"))).toContain("libanswer.so.img");
    expect(on("call", "-L", sysroot, "bin\\lib\\libanswer.so", "int answer(void)").stdout).toBe("42\n");
  });

  test("the API takes Windows paths", () => {
    const cwd = copied();
    const entry = pathToFileURL(projectPath("dist/lib/node/index.js")).href.replace(
      "file:///",
      "file:///Z:/",
    );
    const script = `import { run } from "${entry}";
      const [program, sysroot] = process.argv.slice(1);
      const { status, stdout } = await run(program, { sysroot, roms: ["bin\\\\lib"] });
      console.log(status, String(stdout).split("\\n")[0]);`;
    const args = ["--input-type=module", "-e", script, windows.path(join(cwd, "bin/place")), sysroot];
    expect(windows.node(args, { cwd })).toEqual({ status: 0, stdout: `42 ${cwd}/bin/place\n`, stderr: "" });
  });
});
