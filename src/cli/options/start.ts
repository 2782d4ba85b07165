// The flags that say how a guest is started, as the API's options and a platform.
import type { StartOptions } from "../../api/load/boot-options.js";
import type { Platform } from "../../api/platform.js";
import { shellPlatform } from "../../node/shell-platform.js";
import { type Invocation, type Option, usageError } from "../command-line.js";
import { printLines, say } from "../messages.js";
import { withFlags } from "../vocabulary.js";
import * as value from "./values.js";

/** Only for the commands that can boot firmware. */
const boardFlags = {
  board: {
    value: "virt|none",
    describe: "boot the file as firmware, or as a Linux program; by default it decides",
  },
  ram: { value: "BASE:SIZE", describe: "give firmware more memory, such as 0x20000000:64K; repeatable" },
} satisfies Record<string, Option>;

/** For every command that loads a guest. */
export const loadFlags = {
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

export const startFlags = { ...loadFlags, ...boardFlags };

type Values = value.OptionValues<keyof typeof startFlags>;

/** Test runners are set up through variables. The second is qemu-user's. */
export const SYSROOT_VARIABLES = ["ELFHOST_SYSROOT", "QEMU_LD_PREFIX"];

function optionsFrom(flags: Values, args: readonly string[]): StartOptions {
  return {
    args,
    linkerAreaSize: flags.last("linker-area", value.size),
    checksConstructors: !flags.isSet("no-check-ctors"),
    onLinkerReport: flags.isSet("ld-verbose") ? (line) => printLines(2, [withFlags(line)]) : undefined,
    onNoticePhrase: say,
    bindNow: flags.isSet("bind-now"),
    preload: flags.all("preload", value.name),
    bases: Object.fromEntries(flags.all("base", value.base)),
    linker: flags.last("linker", value.oneOf("host", "guest")),
    board: flags.last("board", value.oneOf("virt", "none")),
    ram: flags.all("ram", value.bank),
    timeoutSeconds: flags.last("timeout", value.seconds),
    maxInstructions: flags.last("max-instructions", value.count),
    maxMemory: flags.last("max-memory", value.size),
    engine: flags.last("engine", value.oneOf("auto", "interpreter", "jit")),
    roms: flags.all("rom", value.folder),
    mounts: flags.all("mount", value.mount),
    env: Object.fromEntries(flags.all("env", value.variable)),
    sysroot: flags.last("sysroot", value.folder, SYSROOT_VARIABLES),
    deterministic: flags.isSet("deterministic"),
  };
}

export interface StartRequest {
  readonly path: string;
  readonly options: StartOptions;
  readonly platform: Platform;
}

/** Every flag is checked before the program is opened, so that wrong usage is always told as such. */
export function readStartFlags(
  { options: raw, operands }: Invocation,
  { keepsUmask = false } = {},
): StartRequest {
  const flags: Values = new value.OptionValues(raw);
  const options = optionsFrom(flags, operands.slice(1));
  if (operands.length === 0) throw usageError("no ELF file given");
  const platform = shellPlatform({
    sandbox: !flags.isSet("no-sandbox"),
    deterministic: flags.isSet("deterministic"),
    hasTimeout: flags.isSet("timeout"),
    keepsUmask,
  });
  return { path: operands[0], options, platform };
}
