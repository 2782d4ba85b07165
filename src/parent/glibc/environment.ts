// The variables that glibc's loader acts on, other than those of the search path and of binding.

import { phrase, term } from "../../../base/phrase.js";
import { printable } from "../../../base/text.js";
import { PF } from "../../elf/constants.js";
import { packStrings } from "../../elf/encode.js";
import type { LoadedObject } from "../../linker/object.js";
import type { LinuxLink } from "../shim/link.js";
import type { LoaderMemory } from "../shim/loader-memory.js";
import { findText, type GlibcLayout } from "./layouts.js";

const UNSUPPORTED = [
  "LD_AUDIT",
  "LD_BIND_NOT",
  "LD_DEBUG",
  "LD_DYNAMIC_WEAK",
  "LD_HWCAP_MASK",
  "LD_PROFILE",
  "LD_SHOW_AUXV",
  "LD_TRACE_LOADED_OBJECTS",
];

const PREFIX = "glibc.";
/** These steer code of the loader's that never runs. */
const LOADER_TUNABLES = "glibc.rtld.";
const TYPE = { INT_32: 0, STRING: 3 } as const;
/** A number is an `intmax_t`, whatever its type. */
const NUMBER_BYTES = 8;

export function applyEnvironment(link: LinuxLink, layout: GlibcLayout, loader: LoadedObject): void {
  const { memory } = link;
  const { environment = {}, notice } = link.setup.linux.options;
  const ignore = (name: string): void =>
    notice?.(phrase`the host linker ignores ${printable(name)}; ${term("guestLinker")} does not`);
  for (const name of UNSUPPORTED) if (environment[name]) ignore(name);
  if (!Object.keys(environment).some((name) => name === "GLIBC_TUNABLES" || name.startsWith("MALLOC_")))
    return;

  const given = new Map(
    (environment.GLIBC_TUNABLES ?? "")
      .split(":")
      .map((item) => item.split("=", 2) as [string, string | undefined]),
  );
  for (const record of tunablesOf(loader, layout)) {
    const name = memory.loadText(record);
    const alias = memory.loadText(record + layout.tunable.env_alias);
    // GLIBC_TUNABLES wins, if its value is valid.
    for (const text of [
      Object.hasOwn(environment, alias) ? environment[alias] : undefined,
      given.get(name),
    ]) {
      if (text === undefined) continue;
      if (name.startsWith(LOADER_TUNABLES)) ignore(name);
      else setTunable(memory, layout, record, text);
    }
  }
}

/** The addresses of the records in `tunable_list`. No symbol leads there, but each record begins with its name. */
function* tunablesOf({ file, bias }: LoadedObject, { tunable }: GlibcLayout): Iterable<number> {
  for (const { flags, offset, fileSize, address } of file.loads) {
    if (!(flags & PF.W)) continue;
    const { bytes } = file.read(offset, fileSize, "p_offset/p_filesz");
    const isRecord = (at: number): boolean => findText(bytes.subarray(at, at + PREFIX.length), PREFIX) === 0;
    for (let at = findText(bytes, PREFIX); at >= 0 && isRecord(at); at += tunable.size)
      yield bias + address + at;
  }
}

/** As in glibc, a value that is out of range changes nothing. */
function setTunable(
  memory: LoaderMemory,
  { tunable, port }: GlibcLayout,
  record: number,
  text: string,
): void {
  const limits = port.members.tunable;
  const type = memory.load(record + limits.type_code, 4);
  if (type === TYPE.STRING) {
    const { bytes } = packStrings(text);
    const copy = memory.allocate(bytes.length);
    memory.space.write(copy, bytes);
    // Where the value has two words, the second is the length.
    const words = (tunable.initialized - tunable.val) / memory.wordBytes;
    memory.storeAll(record + tunable.val, [copy, bytes.length - 1].slice(0, words));
  } else {
    const typed = (bits: bigint): bigint =>
      type === TYPE.INT_32 ? BigInt.asIntN(32, bits) : BigInt.asUintN(64, bits);
    const [min, max] = [limits.min, limits.max].map((at) =>
      typed(memory.space.readUint(record + at, NUMBER_BYTES)),
    );
    const number = parseNumber(text);
    if (number === undefined || typed(number) < min || typed(number) > max) return;
    memory.store(record + tunable.val, typed(number), NUMBER_BYTES);
  }
  memory.store(record + tunable.initialized, 1, 1);
}

/** Decimal, octal or hexadecimal, as in C. */
function parseNumber(text: string): bigint | undefined {
  const match = /^[ \t]*([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text);
  if (match === null) return undefined;
  const magnitude = BigInt(match[2].replace(/^0(?=\d)/, "0o"));
  return match[1] === "-" ? -magnitude : magnitude;
}
