// The options that say how a guest is started, and their way to the parent.
import { dirname } from "node:path";
import { alignUp } from "../../memory/page.js";
import { ElfFile } from "../elf/file.js";
import { takeOverProcess } from "../node/host-process.js";
import { fileRoms, folderRoms, openProgram, shippedLinkerImage, sysrootRoms } from "../node/roms.js";
import { guestView } from "../node/sandbox.js";
import { findSysroot } from "../node/sysroot.js";
import { architectureOf } from "../parent/architecture.js";
import type { BootOptions, Limits, LinkerSettings } from "../parent/boot.js";
import { type Invocation, type Option, usageError } from "./command-line.js";
import { printLines, say } from "./messages.js";
import * as value from "./values.js";

export const bootOptions = {
  sysroot: { alias: "L", value: "DIR", describe: "the guest's root; by default the toolchain's libraries" },
  rom: { value: "DIR", describe: "serve ROM modules from DIR; repeatable" },
  linker: { value: "host|guest", describe: "who links the program: elfhost, or its own interpreter" },
  "bind-now": { describe: "bind every function at once, not at its first call" },
  preload: { value: "LIB", describe: "look up symbols in LIB before other libraries; repeatable" },
  "ld-verbose": { describe: "show ROM requests, the linker area and lazy bindings" },
  "no-check-ctors": { describe: "let a component return with static constructors pending" },
  base: { value: "NAME=ADDRESS", describe: "pin an object's load bias; repeatable" },
  "linker-area": { value: "SIZE", describe: "the size of the linker area" },
  env: { alias: "E", value: "NAME=VALUE", describe: "set a variable of the guest's; repeatable" },
  mount: { value: "HOST:GUEST[:rw]", describe: "show a host folder, read-only unless :rw; repeatable" },
  "no-sandbox": { describe: "show the host's whole file system and environment" },
  timeout: { value: "SECONDS", describe: "stop the guest after this time" },
  "max-instructions": { value: "N", describe: "stop the guest after N instructions" },
  "max-memory": { value: "SIZE", describe: "stop the guest when it touches more memory" },
  deterministic: { describe: "a virtual clock and seeded randomness" },
  engine: { value: "auto|interpreter|jit", describe: "jit translates everything at once, for tests" },
} satisfies Record<string, Option>;

type Values = value.OptionValues<keyof typeof bootOptions>;

function linkerSettings(options: Values): LinkerSettings {
  const areaSize = options.last("linker-area", value.size);
  return {
    bindNow: options.isSet("bind-now"),
    preload: options.all("preload", value.name),
    bases: new Map(options.all("base", value.base)),
    checkCtors: !options.isSet("no-check-ctors"),
    areaSize: areaSize && alignUp(areaSize),
    verbose: options.isSet("ld-verbose") ? (line) => printLines(2, [line]) : undefined,
  };
}

function limitsOf(options: Values): Limits {
  return {
    timeoutSeconds: options.last("timeout", value.seconds),
    maxInstructions: options.last("max-instructions", value.count),
    maxMemory: options.last("max-memory", value.size),
  };
}

/** Every option is checked before the program is opened, so that wrong usage is always told as such. */
export async function readBootOptions({ options: raw, operands }: Invocation): Promise<BootOptions> {
  const options: Values = new value.OptionValues(raw);
  const linker = linkerSettings(options);
  const linkedBy = options.last("linker", value.oneOf("host", "guest"));
  const limits = limitsOf(options);
  const engine = options.last("engine", value.oneOf("auto", "interpreter", "jit"));
  const romFolders = options.all("rom", value.folder);
  const mounts = options.all("mount", value.mount);
  const environment = Object.fromEntries(options.all("env", value.variable));
  const givenSysroot = options.last("sysroot", value.folder);
  if (operands.length === 0) throw usageError("no ELF file given");

  const program = openProgram(operands[0]);
  const architecture = await architectureOf(new ElfFile(program.dataspace, program.path));
  const sysroot = findSysroot(givenSysroot, architecture);
  const preloadedPaths = linker.preload?.filter((name) => name.includes("/")) ?? [];
  return {
    program,
    architecture,
    linker,
    linkedBy,
    limits,
    engine,
    linkerImage: (name, wanted) => shippedLinkerImage(wanted, name),
    defaultLibraries(other) {
      const root = findSysroot(undefined, other);
      return root === undefined ? [] : sysrootRoms(root.path, other);
    },
    roms: () => [
      ...(preloadedPaths.length > 0 ? [fileRoms(preloadedPaths)] : []),
      ...[...new Set([...romFolders, dirname(program.path)])].map(folderRoms),
      ...(sysroot === undefined ? [] : sysrootRoms(sysroot.path, architecture)),
    ],
    linux: {
      ...guestView({
        program: program.path,
        sysroot,
        mounts,
        libraryFolders: romFolders,
        libraries: preloadedPaths,
        environment,
        sandbox: !options.isSet("no-sandbox"),
      }),
      ...takeOverProcess({
        deterministic: options.isSet("deterministic"),
        hasTimeout: options.isSet("timeout"),
      }),
      arguments: operands,
      scratchCapacity: limits.maxMemory,
      notice: say,
    },
  };
}
