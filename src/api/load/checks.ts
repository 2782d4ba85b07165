// What each option may be. JavaScript has no compiler to tell a misspelt name or a wrong type.
import { concerning, type Detail, ElfhostError } from "../../../base/errors.js";
import { architectures } from "../../arch/index.js";
import { ENGINES, shown } from "../arguments.js";
import { isBytes } from "../bytes.js";
import { isHostFunction } from "../host-functions/definition.js";
import type { LibraryOptions, LinkOptions, LoadOptions, RunOptions } from "../types.js";
import { ANY_BASE, isBase } from "./bases.js";

/** Throws if the value is wrong. `where` is such as `mounts[0].guest`. */
type Check = (value: unknown, where: string) => void;

/** The error concerns the option that `where` lies in. */
function refusal(where: string, problem: string, details?: readonly Detail[]): ElfhostError {
  const error = new ElfhostError("USAGE", `${where}: ${problem}`, details);
  const setting = /options\.(\w+)/.exec(where)?.[1];
  return setting ? concerning(setting, error) : error;
}

function kind(expected: string, holds: (value: unknown) => boolean): Check {
  return (value, where) => {
    if (!holds(value)) throw refusal(where, `expected ${expected}, not ${shown(value)}`);
  };
}

const has = (value: unknown, method: PropertyKey): boolean =>
  typeof (value as Record<PropertyKey, unknown> | undefined)?.[method] === "function";
const isFunction = (value: unknown): boolean => typeof value === "function";
const isText = (value: unknown): value is string => typeof value === "string" && !value.includes("\0");
const isName = (value: unknown): value is string => isText(value) && value !== "";
const isContent = (value: unknown): boolean => typeof value === "string" || isBytes(value);

const array = kind("an array", Array.isArray);
const object = kind("a plain object", (it) => Object.prototype.toString.call(it) === "[object Object]");
const text = kind("a string with no NUL", isText);
const name = kind("a name", isName);
const path = kind("a path", isName);
const absolutePath = kind("an absolute path", (it) => isName(it) && it.startsWith("/"));
const flag = kind("true or false", (it) => typeof it === "boolean");
const callback = kind("a function", isFunction);
const count = kind(
  "a whole number above zero",
  (it) => it === Infinity || (Number.isInteger(it) && Number(it) > 0),
);
const isAtLeast = (least: number, it: unknown): boolean =>
  (typeof it === "number" || typeof it === "bigint") && Number.isSafeInteger(Number(it)) && it >= least;
const address = kind("an address", (it) => isAtLeast(0, it));
const size = kind("a number of bytes above zero", (it) => isAtLeast(1, it));
const output = kind(
  "a function or a writable stream",
  (it) => isFunction(it) || has(it, "getWriter") || has(it, "write"),
);
const banks = listOf(fields({ base: address, size }, ["base", "size"]));
const hostFunctions = listOf(kind("what hostFunction() makes", isHostFunction));

function oneOf(...choices: readonly string[]): Check {
  return kind(choices.map((it) => `"${it}"`).join(" or "), (it) => choices.includes(it as string));
}

function listOf(item: Check): Check {
  return (value, where) => {
    array(value, where);
    for (const [index, it] of (value as unknown[]).entries()) item(it, `${where}[${index}]`);
  };
}

function recordOf(key: Check, item: Check): Check {
  return (value, where) => {
    object(value, where);
    for (const [name, it] of Object.entries(value as object)) {
      key(name, `a key of ${where}`);
      item(it, `${where}[${shown(name)}]`);
    }
  };
}

/** A field that is undefined counts as left out. */
function fields(checks: Readonly<Record<string, Check>>, required: readonly string[] = []): Check {
  return (value, where) => {
    object(value, where);
    const given = value as Record<string, unknown>;
    for (const name of new Set([...Object.keys(given), ...required])) {
      if (!Object.hasOwn(checks, name)) {
        throw refusal(where, `unknown name ${shown(name)}`, [
          ["known", Object.keys(checks).sort().join(", ")],
        ]);
      }
      if (given[name] !== undefined || required.includes(name)) checks[name](given[name], `${where}.${name}`);
    }
  };
}

/** The options that bear on a link, whether or not the guest then runs. */
const linkChecks = {
  timeoutSeconds: kind("a number of seconds above zero", (it) => typeof it === "number" && it > 0),
  maxInstructions: count,
  maxMemory: count,
  sysroot: path,
  roms: listOf(kind("a folder or a function", (it) => isName(it) || isFunction(it))),
  preload: listOf(name),
  bases: recordOf(name, kind(ANY_BASE, isBase)),
  env: recordOf(
    kind('a name with no "="', (it) => isName(it) && !it.includes("=")),
    text,
  ),
  cwd: absolutePath,
  files: recordOf(path, kind("a string or a Uint8Array", isContent)),
  mounts: listOf(fields({ host: path, guest: absolutePath, writable: flag }, ["host", "guest"])),
  deterministic: flag,
  onNotice: callback,
};

const loadChecks: Record<keyof LoadOptions, Check> = {
  ...linkChecks,
  engine: oneOf(...ENGINES),
  libraries: recordOf(name, (it, where) =>
    (Array.isArray(it) ? hostFunctions : kind("a Uint8Array or host functions", isBytes))(it, where),
  ),
  functions: hostFunctions,
  bindNow: flag,
  stdin: kind(
    "a string, a Uint8Array, a readable stream or an async iterable",
    (it) => isContent(it) || has(it, "getReader") || has(it, Symbol.asyncIterator),
  ),
  stdout: output,
  stderr: output,
  signal: kind("an AbortSignal", (it) => has(it, "addEventListener") && "aborted" in (it as object)),
};

const checksFor = {
  program: {
    ...loadChecks,
    args: listOf(text),
    linker: oneOf("host", "guest"),
    board: oneOf("virt", "none"),
    ram: banks,
    onStart: callback,
  } satisfies Record<keyof RunOptions, Check>,
  library: {
    ...loadChecks,
    architecture: oneOf(...architectures.names),
  } satisfies Record<keyof LibraryOptions, Check>,
  file: {
    ...linkChecks,
    libraries: recordOf(name, kind("a Uint8Array", isBytes)),
    why: listOf(name),
    relocations: flag,
    stats: flag,
    onImage: callback,
    onMissing: callback,
  } satisfies Record<keyof LinkOptions, Check>,
};

/** The options of `createMachine` that go beyond a plain machine's. */
export function checkMachineOptions(options: object): void {
  const firmware = kind("an ELF file's bytes", isBytes);
  const { args, files } = checksFor.program;
  fields({ privileged: flag, firmware, ram: banks, args, files, stdout: callback, onNotice: callback })(
    options,
    "options",
  );
}

/** Throws `USAGE` for the first thing that is wrong with what a function of the API was given. */
export function checkArguments(what: keyof typeof checksFor, source: unknown, options: unknown): void {
  kind("a path or a Uint8Array", (it) => isName(it) || isBytes(it))(source, `the ${what}`);
  fields(checksFor[what])(options, "options");
}
