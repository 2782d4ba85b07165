import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, extname, join, parse, resolve, sep } from "node:path";
import { targets } from "../../scripts/targets.js";
import { findCommand } from "../../scripts/tools.js";
import { cachedFolder } from "./build-cache.js";
import { testdata } from "./paths.js";
import { runTool } from "./run.js";

/** One run of the compiler. */
export interface Output {
  /** The file to make. By default, the first source's name without its suffix, or "program". */
  name?: string;
  /** Paths under testdata/, or absolute. The suffix gives the language. */
  sources?: string[];
  /** Source text, in `language`. Assembly goes through the preprocessor. */
  code?: string;
  language?: keyof typeof suffixes;
  /** They follow the sources, and the output folder is the working directory: `-L. -lfoo` finds an earlier output. */
  flags?: string[];
}

const suffixes = { c: ".c", "c++": ".cc", assembly: ".S" };
const cxxSuffixes = [".cc", ".cpp", ".cxx"];

function nameOf({ name, sources }: Output) {
  return name ?? (sources?.length ? parse(sources[0]).name : "program");
}

/** Reads and removes a list of prerequisites in make's syntax, from the preprocessor or the assembler. */
function takeMakeRule(path: string) {
  const words = take(path).match(/(\\.|[^\s\\])+/g) ?? [];
  return words.filter((word) => !word.endsWith(":")).map((word) => word.replace(/\\(.)/g, "$1"));
}

/** The linker does not escape spaces, but repeats each file on a line of its own. */
function takeLinkerRule(path: string) {
  return [...take(path).matchAll(/^\n(.+):$/gm)].map((match) => match[1]);
}

function take(path: string) {
  if (!existsSync(path)) return "";
  const text = readFileSync(path, "utf8");
  rmSync(path);
  return text;
}

/** Makes one output in `folder`, and returns the files outside it that the tools read. */
function build(output: Output, folder: string, target) {
  const name = nameOf(output);
  const sources = (output.sources ?? []).map((source) => testdata(source));
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  if (output.code !== undefined) {
    const source = name + suffixes[output.language ?? "c"];
    writeFileSync(join(folder, source), `${output.code}\n`);
    sources.unshift(source);
  }
  const driver = sources.some((source) => cxxSuffixes.includes(extname(source))) ? "g++" : "gcc";
  const listInputs = ["-Wa,--MD,assembler.d", "-Wl,--dependency-file=linker.d"];
  runTool(driver, ["-o", name, ...sources, ...(output.flags ?? []), ...listInputs], {
    target,
    cwd: folder,
    // Unlike -MD, this gathers the headers of several sources in one file.
    env: { SUNPRO_DEPENDENCIES: "headers.d" },
  });
  return [
    ...sources,
    ...takeMakeRule(join(folder, "headers.d")),
    ...takeMakeRule(join(folder, "assembler.d")),
    ...takeLinkerRule(join(folder, "linker.d")),
    findCommand(target.prefix + driver),
  ]
    .map((path) => resolve(folder, path))
    .filter((path) => !path.startsWith(folder + sep) && existsSync(path));
}

/** Builds the outputs, in order, into one folder and returns it. It is shared between tests: do not write to it. */
export function compileFolder(outputs: Output[], target = targets.riscv64) {
  return cachedFolder([target.name, testdata(), outputs], (folder) =>
    outputs.flatMap((output) => build(output, folder, target)),
  );
}

/** Builds one file and returns its path. */
export function compile(output: Output, target = targets.riscv64) {
  return join(compileFolder([output], target), nameOf(output));
}
