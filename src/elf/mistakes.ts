// What a file is when it is not what the user took it for. None of this runs for a sound program or library.
import { type Detail, ElfhostError } from "../../base/errors.js";
import { printable } from "../../base/text.js";
import type { RomDataspace } from "../../memory/dataspace.js";
import { ET, SHF, SHT } from "./constants.js";
import type { ElfFile } from "./file.js";
import { findSection, readSections } from "./sections.js";

/** Enough for a comment or a licence before the first telling line. */
const HEAD_SIZE = 4096;
const SAMPLE_SIZE = 2 ** 16;
/** So many changed bytes, and none that was spared, are no accident. */
const FEWEST_CHANGES = 3;

const FOR_LINUX = "elfhost runs Linux programs: take the build for linux-x86_64, linux-i386 or linux-riscv64";
const LINKED_FILE = "name the ELF file that it was made from";
const UNPACK = "unpack it, and name the program or the library inside";

type Format = readonly [head: RegExp, what: string, hint?: string];

/* eslint-disable no-control-regex -- signatures are bytes */
/** The first that matches counts. A head has one character for each byte. */
// prettier-ignore
const formats = (): Format[] => [
  [/^!<arch>\ndebian-binary/, "a Debian package", "unpack it with dpkg-deb -x, and name the program inside"],
  [/^!<(arch|thin)>\n/, "a static library (an ar archive)", "link it into a program, or take the shared library (.so)"],
  [/^MZ/, "a Windows program or DLL (PE)", FOR_LINUX],
  [/^([\xce\xcf]\xfa\xed\xfe|\xfe\xed\xfa[\xce\xcf])/, "a macOS program or library (Mach-O)", FOR_LINUX],
  // Java has the same magic, followed by a version from 45 up where this has a count of architectures.
  [/^\xca\xfe\xba[\xbe\xbf]\0\0\0[\0-\x2c]/, "a universal macOS program or library (fat Mach-O)", FOR_LINUX],
  [/^\xca\xfe\xba\xbe/, "a Java class or a fat Mach-O file"],
  [/^\0asm/, "a WebAssembly module", FOR_LINUX],
  [/^(BC\xc0\xde|\xde\xc0\x17\x0b)/, "LLVM bitcode", "link it into a program or a shared library"],
  [/^\x1f\x8b/, "compressed with gzip", UNPACK],
  [/^\xfd7zXZ\0/, "compressed with xz", UNPACK],
  [/^\x28\xb5\x2f\xfd/, "compressed with zstd", UNPACK],
  [/^BZh\d/, "compressed with bzip2", UNPACK],
  [/^PK(\x03\x04|\x05\x06)/, "a zip archive", UNPACK],
  [/^\xed\xab\xee\xdb/, "an RPM package", UNPACK],
  [/^.{257}ustar/s, "a tar archive", UNPACK],
  [/^UF2\nWQ\]\x9e/, "a flash image (UF2)", LINKED_FILE],
  [/^:[\dA-F]{10,}\r?\n:/i, "a flash image (Intel HEX)", LINKED_FILE],
  [/^S[0-3][\dA-F]{8,}\r?\nS/, "a flash image (S-records)", LINKED_FILE],
  [/^\0+$/, "only zeros at its start", "it was never written in full: copy or build it again"],
  [/[\0-\x08]/, "binary data of another format", `if it is a raw image of firmware, ${LINKED_FILE}`],
  [/^version https:\/\/(git-lfs|hawser)\./, "a Git LFS pointer", "fetch the real file with git lfs pull"],
  [/GNU ld script|^[ \t]*(OUTPUT_FORMAT|GROUP|INPUT|SEARCH_DIR)[ \t]*\(/m, "a linker script (text)",
    "only ld reads it: take the library that it names, such as libc.so.6 for libc.so"],
  [/^# .* a libtool library file/, "a libtool description (text)", "the library is in the .libs folder beside it"],
  [/^\s*<(!doctype html|html|\?xml)/i, "a web page (text)", "the download may have failed: fetch it again"],
  [/^[ \t]*(#[ \t]*include[ \t]*[<"]|int main[ \t]*\(|\.globa?l[ \t])/m, "source code (text)", "compile it first"],
  [/^[\w./+-]+\.so[\d.]*$/, "text that names a library", "it was a symbolic link before it was copied: take that library"],
  [/^/, "text"],
];
/* eslint-enable no-control-regex */

function headOf(rom: RomDataspace, size: number): string {
  return Array.from(rom.view(0, Math.min(size, rom.length)), (byte) => String.fromCharCode(byte)).join("");
}

const hintOf = (hint: string | undefined): Detail[] => (hint === undefined ? [] : [["hint", hint]]);

/** The error for a file that lacks the ELF magic. `label` is safe to print. */
export function notElf(rom: RomDataspace, label: string): ElfhostError {
  if (rom.length === 0)
    return new ElfhostError("NOT_ELF", `${label} is empty`, hintOf("copy or build it again"));
  const head = headOf(rom, HEAD_SIZE);
  const [, what, hint] = scriptFormat(rom) ?? formats().find(([pattern]) => pattern.test(head)) ?? [];
  return new ElfhostError("NOT_ELF", `${label} is not an ELF file: it is ${what}`, hintOf(hint));
}

function scriptFormat(rom: RomDataspace): Format | undefined {
  // As much as Linux reads to find the interpreter.
  const head = new TextDecoder().decode(rom.view(0, Math.min(256, rom.length)));
  const pattern = /^#![ \t]*(\S.*)/;
  const interpreter = pattern.exec(head)?.[1];
  if (interpreter === undefined) return undefined;
  const hint = `it is a script for ${printable(interpreter)}: run that, with the script as its argument`;
  return [pattern, "a script", hint];
}

/** The error for an ELF file that was copied as if it were text, if it was. */
export function copiedAsText(rom: RomDataspace, label: string): ElfhostError | undefined {
  const sample = headOf(rom, SAMPLE_SIZE);
  const isEverywhere = (changed: string, spared: RegExp): boolean =>
    sample.split(changed).length > FEWEST_CHANGES && !spared.test(sample);
  const change = isEverywhere("\r\n", /[^\r]\n/)
    ? "each LF byte has become CRLF"
    : isEverywhere("\xef\xbf\xbd", /[\xf8-\xff]/)
      ? "it has been decoded as UTF-8"
      : undefined;
  if (change === undefined) return undefined;
  return new ElfhostError("DAMAGED_ELF", `${label} is damaged: it was copied as text, and ${change}`, [
    ["hint", "copy it again as bytes; for git, mark it binary in .gitattributes"],
  ]);
}

/** Damaged section headers tell nothing. */
function bySections(test: () => boolean): boolean {
  try {
    return test();
  } catch (error) {
    if (error instanceof ElfhostError) return false;
    throw error;
  }
}

/** What `objcopy --only-keep-debug` makes: the headers of a program, and none of its code. */
export function isDebugFile(file: ElfFile): boolean {
  return bySections(() => {
    const code = readSections(file).filter(({ flags }) => flags & SHF.EXECINSTR);
    return code.length > 0 && code.every(({ type }) => type === SHT.NOBITS);
  });
}

export function onlyDebugData({ label }: ElfFile): ElfhostError {
  return new ElfhostError("UNSUPPORTED_ELF", `${label} is a separate debug file, which has no code`, [
    ["hint", "name the program or the library that it was split from"],
  ]);
}

/** Refuses an ELF file that is neither a program nor a shared library. */
export function checkIsLinked(file: ElfFile): void {
  if (file.type !== ET.EXEC && file.type !== ET.DYN) {
    const [what, hint] = otherType(file);
    const message = `${file.label} is ${what}, not a program or a shared library`;
    throw new ElfhostError("UNSUPPORTED_ELF", message, hintOf(hint));
  }
  if (file.isDebugFile) throw onlyDebugData(file);
}

function otherType(file: ElfFile): [what: string, hint?: string] {
  if (file.type === ET.CORE) return ["a core dump", "open it in gdb, together with the program that crashed"];
  if (file.type !== ET.REL) return [`of ELF type ${file.type} (e_type)`];
  return bySections(() => findSection(file, ".modinfo") !== undefined)
    ? ["a Linux kernel module", "only a kernel can load it"]
    : ["an object file (relocatable)", "link it first: compile without -c, or with -shared"];
}
