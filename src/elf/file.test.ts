import elfParser from "elf-parser/parser";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { RomDataspace } from "../../memory/dataspace.js";
import { compile, describeWith, riscv64, runTool, x86_64 } from "../../tests/support/toolchain.js";
import { EM, PF, PT, SHT } from "./constants.js";
import { DynamicSection } from "./dynamic.js";
import { ElfFile } from "./file.js";
import { NO_SYMBOL } from "./hash-tables.js";
import { SymbolName } from "./name.js";
import { nearestSymbol } from "./nearest-symbol.js";
import { readSymbolSection } from "./sections.js";

const fromBytes = (bytes) => new ElfFile(new RomDataspace(new Uint8Array(bytes)), "file");
const open = (path) => fromBytes(readFileSync(path));
const readelf = (...args) => runTool("readelf", ["-W", ...args]);
const rows = (text, pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1));
const fromHex = (digits) => parseInt(digits, 16);

describeWith([...riscv64.tools, ...x86_64.tools], "the ELF reader", () => {
  const library = (...flags) =>
    compile({
      name: "shared.so",
      sources: ["components/shared.cc"],
      flags: ["-fPIC", "-shared", "-nostdlib", ...flags],
    });
  const elf32 = ["-march=rv32gc", "-mabi=ilp32d"];
  const i386 = (...flags) =>
    compile(
      {
        name: "i386.so",
        sources: ["fuzz/library.c"],
        code: "int a, b, c, d;",
        flags: ["-m32", "-fPIC", "-shared", "-nostdlib", ...flags],
      },
      x86_64,
    );

  describe.each([
    ["ELF64 with a GNU hash table", () => library("-Wl,--hash-style=gnu")],
    ["ELF64 with a SysV hash table", () => library("-Wl,--hash-style=sysv")],
    ["ELF32 with a GNU hash table", () => library(...elf32, "-Wl,--hash-style=gnu")],
    ["ELF32 with a SysV hash table", () => library(...elf32, "-Wl,--hash-style=sysv")],
    [
      "i386 with a GNU hash table and versions",
      () => i386("-Wl,--hash-style=gnu,--default-symver,-soname,a.so"),
    ],
    ["i386 with a SysV hash table", () => i386("-Wl,--hash-style=sysv")],
    ["glibc", () => join(riscv64.sysroot, "lib/libc.so.6")],
    ["libstdc++", () => join(riscv64.sysroot, "lib/libstdc++.so.6")],
  ])("on %s", (_, pathOf) => {
    test("agrees with readelf on the header and the segments", () => {
      const file = open(pathOf());
      const text = readelf("-hl", pathOf());
      expect(text).toMatch(new RegExp(`Class: +ELF${8 * file.layout.wordBytes}`));
      expect(file.entry).toBe(Number(/Entry point address: +(\w+)/.exec(text)[1]));
      expect(file.flags).toBe(Number(/Flags: +(\w+)/.exec(text)[1]));
      expect(file.interpreter).toBe(/interpreter: (.*)]/.exec(text)?.[1]);
      const expected = rows(text, /^ {2}(\w+) +(0x\w+) (\w+) (\w+) (\w+) (\w+) (...) (\w+)$/gm);
      expect(file.segments).toEqual(
        expected.map(([type, offset, address, physicalAddress, fileSize, memorySize, flags, alignment]) => ({
          type: PT[type] ?? expect.any(Number),
          offset: Number(offset),
          address: Number(address),
          physicalAddress: Number(physicalAddress),
          fileSize: Number(fileSize),
          memorySize: Number(memorySize),
          flags: [PF.R, PF.W, PF.X].reduce((sum, bit, at) => (flags[at] === " " ? sum : sum | bit), 0),
          alignment: Number(alignment),
        })),
      );
    });

    test("agrees with elf-parser on the magic, the class and the machine", () => {
      const bytes = readFileSync(pathOf());
      const file = fromBytes(bytes);
      expect(elfParser.isELF(bytes)).toBe(true);
      expect(file.layout.wordBytes).toBe(elfParser.is32(bytes) ? 4 : 8);
      expect(file.machine).toBe({ RISC_V: EM.RISCV, x86: 3, x86_64: EM.X86_64 }[elfParser.getISA(bytes)]);
    });

    test("agrees with readelf on needs and relocations", () => {
      const dynamic = new DynamicSection(open(pathOf()));
      const text = readelf("-dr", pathOf());
      expect(dynamic.needed).toEqual(rows(text, /Shared library: \[(.*)]/g).flat());
      expect(dynamic.soname).toBe(/soname: \[(.*)]/.exec(text)?.[1]);
      const ours = dynamic
        .readRelocations()
        .flatMap((list) =>
          Array.from({ length: list.count }, (_, i) => [
            list.place(i),
            list.symbol(i),
            list.type(i),
            list.hasAddends ? list.addendLow(i) : undefined,
          ]),
        );
      const theirs = rows(text, /^(\w+) +(\w+) R_(?:.* (\w+)$)?/gm).map(([place, info, addend]) => {
        const split = info.length === 16 ? 8 : 6;
        return [place, info.slice(0, split), info.slice(split)]
          .map(fromHex)
          .concat(text.includes("Addend") ? fromHex(addend) : undefined);
      });
      expect(ours.length).toBeGreaterThan(0);
      expect(ours).toEqual(theirs);
    });

    test("agrees with readelf on the symbols, and finds each definition through the hash table", () => {
      const { symbols, hashTable } = new DynamicSection(open(pathOf()));
      const listed = rows(
        readelf("--dyn-syms", pathOf()),
        /(\d+): (\w+) +(\w+) \w+ +(?:GLOBAL|WEAK) +\w+ +(\w+) ([^@\s]+)/g,
      );
      expect(listed.length).toBeGreaterThan(5);
      const ours = listed.map(([number]) => {
        const index = Number(number);
        const name = symbols.name(index);
        let found = symbols.isDefined(index) && hashTable.first(SymbolName.of(name));
        while (found && found !== index) found = hashTable.next(SymbolName.of(name), found);
        return [symbols.value(index), symbols.size(index), name, found];
      });
      expect(ours).toEqual(
        listed.map(([index, value, size, section, name]) => [
          fromHex(value),
          Number(size),
          name,
          section !== "UND" && Number(index),
        ]),
      );
      expect(hashTable.first(SymbolName.of("no such symbol"))).toBe(NO_SYMBOL);
    });
  });

  test("names an address by the symbol that it lies in, a local one too", () => {
    const file = open(library());
    const [[value]] = rows(readelf("-s", library()), /: (\w+) .* _ZL6second$/gm);
    expect(readSymbolSection(file, SHT.SYMTAB).count).toBe(
      Number(/'.symtab' contains (\d+)/.exec(readelf("-s", library()))[1]),
    );
    expect(nearestSymbol(file, fromHex(value) + 3)).toEqual({ name: "_ZL6second", offset: 3 });
  });

  describe("names the file and the field of damage:", () => {
    const PHDR = 64;
    const segmentAt = (file, type) => PHDR + 56 * file.segments.findIndex((segment) => segment.type === type);
    const tagAt = (bytes, file, tag) => {
      let at = file.segment(PT.DYNAMIC).offset;
      while (bytes.readUInt32LE(at) !== tag) at += 16;
      return at + 8;
    };
    const tableAt = (bytes, file, tag) => bytes.readUInt32LE(tagAt(bytes, file, tag));

    test.each([
      ["EI_CLASS", () => 4, 0x0109],
      ["e_phentsize", () => 54, 0x0005_0001],
      ["e_phoff/e_phnum", () => 32, 0xffff_fff0],
      ["p_offset/p_filesz of segment", (_, file) => segmentAt(file, PT.LOAD) + 12, 0xffff_ffff],
      ["p_filesz of segment", (_, file) => segmentAt(file, PT.LOAD) + 40, 1],
      ["PT_DYNAMIC", (_, file) => segmentAt(file, PT.DYNAMIC) + 32, 16],
      ["DT_STRTAB/DT_STRSZ", (bytes, file) => tagAt(bytes, file, 10), 0x10_0000],
      ["DT_RELASZ", (bytes, file) => tagAt(bytes, file, 8), 25],
      ["DT_SYMTAB", (bytes, file) => tagAt(bytes, file, 6), 0x7000_0000],
      ["DT_GNU_HASH", (bytes, file) => tableAt(bytes, file, 0x6ffffef5), 0x4000_0000],
      ["DT_GNU_HASH has a chain", (bytes, file) => tableAt(bytes, file, 0x6ffffef5) + 4, 1000],
    ])("%s", (field, locate, value) => {
      const bytes = readFileSync(library("-Wl,--hash-style=gnu"));
      bytes.writeUInt32LE(value, locate(bytes, fromBytes(bytes)));
      expect(() => {
        const dynamic = new DynamicSection(fromBytes(bytes));
        dynamic.readRelocations();
        dynamic.hashTable.first(SymbolName.of("counter"));
      }).toThrow(`file is damaged: ${field}`);
    });
  });
});

test.each([
  ["", "file is empty"],
  ["#!/bin/sh\n", "file is not an ELF file"],
  ["\x7fELF\x02", "file is truncated: e_ident"],
  ["\x7fELF\x02\x01".padEnd(20, "\0"), "file is truncated: the ELF header"],
  ["\x7fELF\x02\x02".padEnd(64, "\0"), "file is big-endian"],
])("%j is refused", (text, message) => {
  expect(() => fromBytes(Buffer.from(text, "latin1"))).toThrow(message);
});
