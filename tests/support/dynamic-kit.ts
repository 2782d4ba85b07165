// The corpus of dynamically linked programs in testdata/dynamic/, and how to run one under its real loader.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { findCommand } from "../../scripts/tools.js";
import { cachedFolder } from "./build-cache.js";
import type { Output } from "./compile.js";
import { isLong } from "./depth.js";
import type { Subject } from "./real-loader.js";
import { compileFolder, runElfhost, testdata, wordBytesOf } from "./toolchain.js";

type LinkEditor = "GNU ld" | "lld";

/** RISC-V always gets lld too, as only that packs its relocations. */
export const linkEditorsFor = (target): LinkEditor[] =>
  target.name === "riscv64" || isLong ? ["GNU ld", "lld"] : ["GNU ld"];

/** A program in the corpus's folder, which has to be the working directory. Each ends with `CORPUS_STATUS`. */
export interface CorpusProgram {
  name: string;
  covers: string;
  env?: Record<string, string>;
  /** Set where it makes no difference who links it, so that GNU ld always does. */
  anyEditor?: boolean;
}

export const CORPUS_STATUS = 7;

export const corpusPrograms: CorpusProgram[] = [
  { name: "binding", covers: "relocations, symbols, versions, static TLS and odd layouts" },
  { name: "binding-fixed", covers: "the same without PIE, bound at once", env: { LD_BIND_NOW: "1" } },
  {
    name: "startup",
    covers: "the search order, constructors and destructors",
    env: { LD_LIBRARY_PATH: "missing:foreign:$ORIGIN/path", LD_PRELOAD: "libpreload.so" },
    anyEditor: true,
  },
  { name: "loading", covers: "the dl functions, dynamic TLS, r_debug, backtrace and iconv" },
  { name: "exceptions", covers: "C++ exceptions and unique symbols" },
];

/** Those that `editor` links. In `npm test` lld gets only the binding programs, which have the packed relocations. */
export const programsLinkedBy = (editor: LinkEditor) =>
  corpusPrograms.filter(
    ({ name, anyEditor }) => editor === "GNU ld" || (isLong ? !anyEditor : name.startsWith("binding")),
  );

const inCorpus = (name: string) => `dynamic/${name}`;
export const named = (name: string) => `-DNAME="${name}"`;
const rpath = (path: string) => `-Wl,--disable-new-dtags,-rpath,${path}`;
export const runpath = (path: string) => `-Wl,--enable-new-dtags,-rpath,${path}`;
const versionScript = (name: string) => `-Wl,--version-script=${testdata(inCorpus(name))}`;
/** `DT_NEEDED` entries for earlier outputs, by their last parts. */
export const needs = (...paths: string[]) =>
  paths.flatMap((path) => [`-L${dirname(path)}`, `-l:${path.split("/").at(-1)}`]);

export function library(name: string, source: string, ...flags: string[]): Output {
  return { name, sources: [inCorpus(source)], flags: ["-fPIC", "-shared", ...flags] };
}

export function program(name: string, sources: string[], ...flags: string[]): Output {
  return { name, sources: sources.map(inCorpus), flags };
}

export function snippet(name: string, code: string, ...flags: string[]): Output {
  return { name, code, flags: ["-fPIC", "-shared", ...flags] };
}

/** A library that prints its path in the corpus when it starts and ends. */
export function node(path: string, ...flags: string[]) {
  return library(path, "node.c", named(path), ...flags);
}

export function tlsLibraries(target) {
  const models = {
    general: ["-DALIGNMENT=4", "-ftls-model=global-dynamic"],
    local: ["-DALIGNMENT=256", "-fno-semantic-interposition"],
    initial: ["-DALIGNMENT=16", "-ftls-model=initial-exec"],
    // RISC-V has descriptors only from GCC 14.
    described: ["-DALIGNMENT=64", ...(target.name !== "riscv64" ? ["-mtls-dialect=gnu2"] : [])],
  };
  return Object.entries(models).map(([model, flags]) =>
    library(`libtls-${model}.so`, "tls.c", `-DMODEL=${model}`, ...flags),
  );
}

function bindingOutputs(target, isLld: boolean) {
  const layouts = {
    align64k: "-Wl,-z,max-page-size=0x10000",
    align2m: "-Wl,-z,max-page-size=0x200000,-z,noseparate-code",
    raised: isLld ? "-Wl,--image-base=0x340000" : "-Wl,-Ttext-segment=0x340000",
    crowded: `-Wl,-z,norelro,-T,${testdata(inCorpus("crowded.ld"))}`,
    bare: "-Wl,--hash-style=sysv",
  };
  // GNU ld 2.40 packs only on x86.
  const pack = isLld
    ? ["-Wl,--pack-dyn-relocs=relr"]
    : target.name !== "riscv64"
      ? ["-Wl,-z,pack-relative-relocs"]
      : [];
  const libraries = [
    library("libsymbols.so", "symbols.c", "-Wl,-z,relro"),
    library("libsymbolic.so", "symbolic.c", "-Wl,-z,now"),
    library("libpacked.so", "packed.c", "-nostdlib", ...pack),
    library("libtext.so", "text.S", "-Wl,-z,notext", ...(isLld ? ["-DLLD"] : [])),
    snippet(
      "libunversioned.so",
      "int versioned(void); int calls_without_version(void) { return versioned(); }",
    ),
    library("libversions.so", "versions.c", versionScript("versions.map")),
    library("liballocator.so", "allocator.c", "-fno-builtin"),
    ...tlsLibraries(target),
    ...Object.entries(layouts).map(([name, flag]) =>
      library(`lib${name}.so`, "layout.c", `-DNAME=${name}`, "-nostdlib", flag),
    ),
  ];
  const flags = [...needs(...libraries.map(({ name }) => name)), runpath("$ORIGIN"), "-Wl,-z,relro"];
  return [
    ...libraries,
    program("binding", ["binding.c"], ...flags),
    program("binding-fixed", ["binding.c"], "-fno-pie", "-no-pie", ...flags),
  ];
}

function startupOutputs() {
  const phases = "-Wl,-init,by_dt_init,-fini,by_dt_fini";
  // The first folder of each has the copy that should win.
  const copies = {
    "libfirst.so": ["rpath", "path"],
    "libinherited.so": ["rpath", "path"],
    "libsecond.so": ["path", "rpath", "runpath"],
    "libfourth.so": ["rpath", "runpath"],
  };
  const needed = [
    "libbottom.so",
    "libtop.so",
    "libfirst.so",
    "libinherits.so",
    "librunpath.so",
    "libalias.so",
  ];
  return [
    ...Object.entries(copies).flatMap(([name, folders]) =>
      folders.map((folder) => node(`${folder}/${name}`)),
    ),
    node("path/libpreload.so"),
    node("rpath/libinherits.so", ...needs("rpath/libinherited.so")),
    node("rpath/libthird.so"),
    node("runpath/libthird.so", ...needs("runpath/libfourth.so")),
    node(
      "rpath/librunpath.so",
      runpath("${ORIGIN}/../runpath"),
      ...needs("path/libsecond.so", "runpath/libthird.so"),
    ),
    node("relative/libslash.so"),
    // A diamond, with a cycle on one side.
    library("rpath/libbottom.so", "phases.c", named("library"), phases),
    node("rpath/libcycle.so"),
    node("rpath/libwest.so", ...needs("rpath/libbottom.so")),
    node("rpath/libeast.so", ...needs("rpath/libbottom.so", "rpath/libcycle.so")),
    node("rpath/libcycle.so", ...needs("rpath/libeast.so")),
    node("rpath/libtop.so", ...needs("rpath/libwest.so", "rpath/libeast.so")),
    node("rpath/libalias.so"),
    program(
      "startup",
      ["startup.c", "phases.c"],
      named("program"),
      phases,
      rpath("$ORIGIN/rpath"),
      ...needs(...needed.map((name) => `rpath/${name}`)),
      "relative/libslash.so",
    ),
  ];
}

export function pluginOutputs() {
  const besideIt = runpath("$ORIGIN:$ORIGIN/inner");
  return [
    node("plugins/libhelper.so"),
    node("plugins/inner/libinner.so"),
    library("plugins/libplugin.so", "plugin.c", besideIt, ...needs("plugins/libhelper.so")),
    snippet(
      "plugins/libunderlinked.so",
      "char *first_in_scope(void); char *underlinked(void) { return first_in_scope(); }",
    ),
    node("hidden/libhidden.so"),
    node("plugins/libneedy.so", besideIt, ...needs("plugins/libhelper.so", "hidden/libhidden.so")),
  ];
}

function loadingOutputs() {
  return [
    ...pluginOutputs(),
    library("plugins/libnested.so", "nested.c"),
    node("plugins/libstays.so", "-Wl,-z,nodelete"),
    node("plugins/libforbidden.so", "-Wl,-z,nodlopen"),
    snippet("future/libversions.so", "int versioned(void) { return 9; }", versionScript("future.map")),
    snippet(
      "plugins/libfuture.so",
      "int versioned(void); int use(void) { return versioned(); }",
      ...needs("future/libversions.so"),
    ),
    program("loading", ["loading.c", "introspection.c"], "-rdynamic", runpath("$ORIGIN/plugins:$ORIGIN")),
  ];
}

function exceptionOutputs() {
  const thrower = (name: string, group: number) =>
    library(`lib${name}.so`, "thrower.cc", named(name), `-DGROUP=${group}`);
  return [
    thrower("thrower", 0),
    thrower("left", 1),
    thrower("right", 1),
    program("exceptions", ["exceptions.cc"], runpath("$ORIGIN"), ...needs("libthrower.so")),
  ];
}

/** A cross compiler looks for `ld.lld` only in its own folders. */
function lldFlags() {
  const lld = findCommand("ld.lld");
  const folder = cachedFolder(["lld", lld], (into) => (fs.symlinkSync(lld, join(into, "ld.lld")), [lld]));
  return [`-B${folder}`, "-fuse-ld=lld"];
}

function linkedBy(output: Output, target, isLld: boolean): Output {
  const common = ["-O1", "-fasynchronous-unwind-tables", "-fno-optimize-sibling-calls", "-Wl,--no-as-needed"];
  const flags = [...common, "-Wl,--allow-shlib-undefined", ...(isLld ? lldFlags() : []), ...output.flags];
  return isLld ? withOwnStart({ ...output, flags }, target) : { ...output, flags };
}

/** On RISC-V, leaves out the libc's start files and all relaxation. */
function withOwnStart({ flags, ...output }: Output, target): Output {
  if (target.name !== "riscv64") return { ...output, flags };
  if (flags.includes("-shared")) return { ...output, flags: ["-mno-relax", ...flags] };
  const sources = [...(output.sources ?? []), inCorpus("start.S")];
  return { ...output, sources, flags: ["-mno-relax", "-nostartfiles", ...flags] };
}

/** Builds an output against the musl of the target's Debian sysroot. GNU ld 2.40 crashes on its RISC-V start files. */
export function onMusl(output: Output, target): Output {
  const machine = target.triplet.split("-")[0];
  const [include, lib] = ["include", "lib"].map((part) =>
    join(target.debian.path, "usr", part, `${machine}-linux-musl`),
  );
  const flags = [
    ...["-nostdinc", "-isystem", include, "-iwithprefix", "include", `-B${lib}`, `-L${lib}`],
    ...["-static-libgcc", `-Wl,-dynamic-linker,/lib/ld-musl-${machine}.so.1`],
  ];
  return withOwnStart({ ...output, flags: [...flags, ...output.flags] }, target);
}

const [E_MACHINE, EM_AARCH64] = [18, 183];
const [DT_FLAGS, DF_SYMBOLIC, DF_BIND_NOW] = [30, 2, 8];

/** Makes the files that no link editor does. */
function alter(folder: string, word: number) {
  const [E_SHOFF, E_SHNUM] = [24 + 2 * word, 36 + 3 * word];
  const words = (...bytes: number[]) => Buffer.concat(bytes.map((low) => Buffer.alloc(word).fill(low, 0, 1)));
  const edit = (from: string, to: string, change: (bytes: Buffer) => unknown) => {
    const bytes = fs.readFileSync(join(folder, from));
    change(bytes);
    fs.mkdirSync(dirname(join(folder, to)), { recursive: true });
    fs.writeFileSync(join(folder, to), bytes);
  };
  for (const name of ["libbare.so", "libversions.so", "startup"])
    edit(name, name, (bytes) => bytes.fill(0, E_SHOFF, E_SHOFF + word).fill(0, E_SHNUM, E_SHNUM + 4));
  edit("libsymbolic.so", "libsymbolic.so", (bytes) =>
    bytes.set(words(DT_FLAGS, DF_BIND_NOW | DF_SYMBOLIC), bytes.indexOf(words(DT_FLAGS, DF_BIND_NOW))),
  );
  edit("path/libsecond.so", "foreign/libsecond.so", (bytes) => bytes.writeUint16LE(EM_AARCH64, E_MACHINE));
  fs.rmSync(join(folder, "rpath/libalias.so"));
  fs.symlinkSync("libfirst.so", join(folder, "rpath/libalias.so"));
  fs.writeFileSync(join(folder, "plugins/libshort.so"), "short\n");
  fs.writeFileSync(join(folder, "plugins/libprose.so"), "This is no library.\n".repeat(50));
}

/** Builds the corpus, or finds it in the cache, and returns its folder. Do not write to it. */
export function buildCorpus(target, editor: LinkEditor) {
  const build = (outputs: Output[], isLld = editor === "lld") =>
    compileFolder(
      outputs.map((output) => linkedBy(output, target, isLld)),
      target,
    );
  const parts = [
    build(bindingOutputs(target, editor === "lld")),
    build(startupOutputs(), false),
    build(loadingOutputs(), isLong && editor === "lld"),
    build(exceptionOutputs(), isLong && editor === "lld"),
  ];
  return cachedFolder([parts, String(alter)], (folder) => {
    for (const part of parts) fs.cpSync(part, folder, { recursive: true });
    alter(folder, wordBytesOf(target));
    return [];
  });
}

export { runUnderRealLoader } from "./real-loader.js";

/** `command` may begin with more options. */
export function runUnderElfhost(command: string[], { cwd, sysroot, env = {} }: Omit<Subject, "program">) {
  const variables = Object.entries(env).flatMap((pair) => ["-E", pair.join("=")]);
  return runElfhost(["run", ...(sysroot ? ["-L", sysroot] : []), ...variables, ...command], { cwd });
}
