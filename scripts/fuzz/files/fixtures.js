import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { relatives32 } from "./relatives32.js";

const inProject = (path) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
const source = (name) => inProject(`testdata/fuzz/${name}`);

/** A program, and the libraries that it needs or opens. Each may be the one that is damaged. */
export const scenes = [
  { program: "static", libraries: [] },
  { program: "static-pie", libraries: [] },
  { program: "component", libraries: ["part.lib.so"] },
  { program: "dynamic", libraries: ["libneeded.so", "libbase.so", "libplugin.so"] },
  { program: "fixed", libraries: ["libneeded.so", "libbase.so", "libplugin.so"] },
];

/** It is only inspected and linked. */
export const scene32 = { program: "libneeded32.so", libraries: ["libbase32.so"] };

/** The files of all scenes and `launcher`, which executes /victim, by name. They are as small as they can be. */
export function buildFixtures({ name, prefix }) {
  const onX86 = (...flags) => (name === "x86-64" ? flags : []);
  const alone = [source("alone.c"), "-nostdlib", "-Wl,--no-relax"];
  const shared = (soname) => ["-fPIC", "-shared", "-nostdlib", `-Wl,-soname,${soname}`];
  const shared32 = (soname) => [...shared(soname), ...relatives32[name].flags, "-Wl,--default-symver"];
  const library = (soname) => [source("library.c"), ...shared(soname), "libbase.so"];
  const program = [source("program.c"), "libneeded.so", "-Wl,-rpath-link=.,-rpath,$ORIGIN"];
  const image = inProject(`roms/${name}/ld.lib.so`);
  const builds = {
    launcher: [...alone, "-static", '-DEXECUTES="/victim"'],
    static: [...alone, "-static", "-gdwarf-4", "-fno-asynchronous-unwind-tables"],
    "static-pie": [...alone, "-fPIE", "-pie", "-Wl,--no-dynamic-linker,--compress-debug-sections=zlib"],
    "libbase.so": ["base.c", ...shared("libbase.so"), "-Wl,--default-symver,--hash-style=sysv"],
    "libneeded.so": [...library("libneeded.so"), "-Wl,--default-symver,-z,relro"],
    "libplugin.so": [
      ...library("libplugin.so"),
      ...onX86("-mtls-dialect=gnu2", "-Wl,-z,pack-relative-relocs"),
    ],
    "libbase32.so": [
      "base.c",
      ...shared32("libbase32.so"),
      "-Wl,--hash-style=sysv,--defsym=__tls_get_addr=base",
    ],
    "libneeded32.so": [
      source("library.c"),
      ...shared32("libneeded32.so"),
      "libbase32.so",
      ...onX86("-mtls-dialect=gnu2", "-Wl,-z,pack-relative-relocs"),
    ],
    "part.lib.so": [source("component.c"), "-DLIBRARY", ...shared("part.lib.so"), image],
    component: [
      source("component.c"),
      "-nostdlib",
      "-Wl,--dynamic-linker=ld.lib.so,-e,0,-E",
      "part.lib.so",
      image,
    ],
    dynamic: program,
    fixed: [...program, "-fno-pie", "-no-pie"],
  };
  const common = ["-O1", "-g", "-fasynchronous-unwind-tables", "-Wl,--no-as-needed,-z,noseparate-code"];
  const cwd = mkdtempSync(join(tmpdir(), "elfhost-fixtures-"));
  const files = new Map();
  try {
    writeFileSync(join(cwd, "base.c"), "__thread int shared = 1; int base(void) { return 2; }\n");
    for (const [output, flags] of Object.entries(builds)) {
      // A case is replayed with the same bytes, wherever they were built.
      const places = [`-ffile-prefix-map=${cwd}=.`, `-ffile-prefix-map=${inProject("")}=`];
      execFileSync(`${prefix}gcc`, ["-o", output, ...common, ...places, ...flags], {
        cwd,
        env: { ...process.env, PWD: cwd },
      });
      files.set(output, new Uint8Array(readFileSync(join(cwd, output))));
    }
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  return files;
}
