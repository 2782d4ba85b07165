import { gzipSync } from "node:zlib";
import { RomDataspace } from "../../memory/dataspace.js";
import { ElfFile } from "./file.js";

const refusalOf = (content) => {
  try {
    new ElfFile(new RomDataspace(new Uint8Array(Buffer.from(content, "latin1"))), "file");
  } catch ({ code, message }) {
    return `${code}: ${message}`;
  }
};

// The signatures are those of each format's specification.
test.each([
  ["a static library", "!<arch>\n/               0 "],
  ["a Debian package", "!<arch>\ndebian-binary   1"],
  ["a Windows program", "MZ\x90\0\x03\0"],
  ["a macOS program", "\xcf\xfa\xed\xfe\x0c\0\0\x01"],
  ["a universal macOS program", "\xca\xfe\xba\xbe\0\0\0\x02"],
  ["a Java class", "\xca\xfe\xba\xbe\0\0\0\x41"],
  ["a WebAssembly module", "\0asm\x01\0\0\0"],
  ["compressed with gzip", gzipSync("\x7fELF")],
  ["a zip archive", "PK\x03\x04\x14\0"],
  ["a tar archive", `${"app".padEnd(257, "\0")}ustar\0`],
  ["only zeros", "\0".repeat(9000)],
  ["a Git LFS pointer", "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"],
  ["a linker script", "/* A comment */\nGROUP ( /lib/libc.so.6 )\n"],
  ["a linker script", "INPUT(libncurses.so.6 -ltinfo)\n"],
  ["a web page", "<!DOCTYPE html>\n<title>404</title>"],
  ["source code", "// hello\n#include <stdio.h>\n"],
  ["a script", "#!/bin/sh\r\n"],
  ["text that names a library", "libz.so.1.2.13"],
  ["text", "some words\n"],
  ["binary data", "\x01\x02\x03\x04"],
])("a file that is %s is told so", (what, content) => {
  expect(refusalOf(content)).toContain(`NOT_ELF: file is not an ELF file: it is ${what}`);
});

test("a part of the magic is a truncated file", () => {
  expect(refusalOf("\x7fE")).toContain("DAMAGED_ELF: file is truncated: e_ident");
});
