// The options that say how a guest is started, and their way to the parent.
import { alignUp } from "../../../memory/page.js";
import { bootOptionsFor, type Source } from "../../api/load/boot-options.js";
import type { Platform } from "../../api/platform.js";
import type { RunOptions } from "../../api/types.js";
import type { ArchitectureRecord } from "../../arch/record.js";
import { commonPlatform } from "../../node/common-platform.js";
import { checkHostMemory } from "../../node/host-memory.js";
import { takeOverProcess } from "../../node/host-process.js";
import { guestView } from "../../node/sandbox.js";
import type { BootOptions, LinkerSettings } from "../../parent/boot.js";
import { type Invocation, type Option, usageError } from "../command-line.js";
import { printLines, say } from "../messages.js";
import { tuneV8 } from "../../node/tune-v8.js";
import * as value from "./values.js";
import { withFlags } from "../vocabulary.js";

export const bootOptions = {
  sysroot: {
    alias: "L",
    value: "DIR",
    describe: "the guest's root; by default $ELFHOST_SYSROOT, $QEMU_LD_PREFIX or the toolchain's libraries",
  },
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
  timeout: { value: "TIME", describe: "stop the guest after this time, such as 5, 500ms or 1m30s" },
  "max-instructions": { value: "N", describe: "stop the guest after N instructions, such as 5000 or 10M" },
  "max-memory": { value: "SIZE", describe: "stop the guest when it uses more memory; by default 4G" },
  deterministic: { describe: "a virtual clock and seeded randomness" },
  engine: { value: "auto|interpreter|jit", describe: "jit translates everything at once, for tests" },
} satisfies Record<string, Option>;

type Values = value.OptionValues<keyof typeof bootOptions>;

/** Test runners are set up through variables. The second is qemu-user's. */
export const SYSROOT_VARIABLES = ["ELFHOST_SYSROOT", "QEMU_LD_PREFIX"];

/** The flags that are options of the API. */
function apiOptions(options: Values, args: readonly string[]): RunOptions {
  return {
    args,
    bindNow: options.isSet("bind-now"),
    preload: options.all("preload", value.name),
    bases: Object.fromEntries(options.all("base", value.base)),
    linker: options.last("linker", value.oneOf("host", "guest")),
    timeoutSeconds: options.last("timeout", value.seconds),
    maxInstructions: options.last("max-instructions", value.count),
    maxMemory: options.last("max-memory", value.size),
    engine: options.last("engine", value.oneOf("auto", "interpreter", "jit")),
    roms: options.all("rom", value.folder),
    mounts: options.all("mount", value.mount),
    env: Object.fromEntries(options.all("env", value.variable)),
    sysroot: options.last("sysroot", value.folder, SYSROOT_VARIABLES),
    deterministic: options.isSet("deterministic"),
  };
}

/** The flags that only the command line has. */
function linkerSettings(options: Values): LinkerSettings {
  const areaSize = options.last("linker-area", value.size);
  return {
    checkCtors: !options.isSet("no-check-ctors"),
    areaSize: areaSize && alignUp(areaSize),
    verbose: options.isSet("ld-verbose") ? (line) => printLines(2, [withFlags(line)]) : undefined,
  };
}

/** A guest that is started from a shell has its working directory, its streams and its signals. */
function shellPlatform(options: Values): Platform {
  return {
    ...commonPlatform,
    view: ({ program = ".", ...handed }) => ({
      ...guestView({ ...handed, program, sandbox: !options.isSet("no-sandbox") }),
      ...takeOverProcess({
        deterministic: options.isSet("deterministic"),
        hasTimeout: options.isSet("timeout"),
      }),
    }),
  };
}

/** Every option is checked before the program is opened, so that wrong usage is always told as such. */
export async function readBootOptions(
  { options: raw, operands }: Invocation,
  source: Source | undefined = operands.at(0),
): Promise<BootOptions<ArchitectureRecord>> {
  const options: Values = new value.OptionValues(raw);
  const settings = linkerSettings(options);
  const wanted = apiOptions(options, operands.slice(1));
  if (source === undefined) throw usageError("no ELF file given");
  const loaded = await bootOptionsFor(source, wanted, shellPlatform(options));
  tuneV8();
  const checkHost = (): void => checkHostMemory(wanted.maxMemory);
  return {
    ...loaded,
    linux: { ...loaded.linux, notice: say },
    limits: { ...loaded.limits, checkHost },
    linker: { ...loaded.linker, ...settings },
  };
}
