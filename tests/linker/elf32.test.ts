// Links real 32-bit files. Each expected word is the psABI's formula, on what readelf says of them.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { AddressSpace } from "../../memory/address-space.js";
import { RomDataspace } from "../../memory/dataspace.js";
import { relatives32 } from "../../scripts/fuzz/files/relatives32.js";
import { i386Machine } from "../../src/arch/i386/relocations.js";
import { architecture as riscv32 } from "../../src/arch/riscv/riscv32.js";
import { x86_64Machine } from "../../src/arch/x86-64/relocations.js";
import { initSteps, takeStep } from "../../src/linker/init-order.js";
import { Linker } from "../../src/linker/linker.js";
import { LinkerArea } from "../../src/linker/loading/area.js";
import { Relocator } from "../../src/linker/relocation/relocate.js";
import { findSymbol } from "../../src/linker/symbols/query.js";
import * as readelf from "../support/readelf.js";
import {
  compileFolder,
  describeWith,
  riscv64,
  runCommand,
  scratchFolder,
  x86_64,
} from "../support/toolchain.js";

const BASE = `
  int numbers[8] = { 1, 2, 3, 4, 5, 6, 7, 8 };
  __thread int first = 1, second = 2;
  int pointed_at(void) { return first; }
  int base(void) { return pointed_at(); }
  void __tls_get_addr(void) {}
  void ___tls_get_addr(void) {}`;
const USER = `
  extern int numbers[], absent __attribute__((weak));
  extern __thread int second;
  int base(void), pointed_at(void);
  static __thread int near[2] __attribute__((tls_model("initial-exec"))), far[2];
  static __thread int nearer __attribute__((tls_model("initial-exec")));
  static int own[4];
  static int get(void) { return second + near[1]++ + nearer++ + far[1]++ + base() + numbers[0]; }
  static void *choose(void) { return get; }
  static int chosen(void) __attribute__((ifunc("choose")));
  #ifndef __PIC__
  #define chosen get
  #endif
  __attribute__((constructor)) void start(void) { chosen(); }
  __attribute__((constructor)) void go_on(void) {}
  void *pointers[] = { &numbers[2], numbers - 1, &own[3], &absent, pointed_at, [5 ... 44] = own };`;
const PROGRAM = "extern int numbers[8]; int base(void); int _start(void) { return numbers[1] + base(); }";

const TRAMPOLINE = 0x7000;
const STATIC_DESCRIPTOR = 0x7100;
/** The stand-in for a resolver chooses the address so far behind its own. */
const CHOICE = 0x10;
/** So high that an address reads as negative. */
const AREA = 0xb000_0000;

const memory = new AddressSpace();

function build(target, common, flags = []) {
  const library = (name, code, ...more) => ({
    name,
    code,
    flags: [
      ...common,
      "-nostdlib",
      "-fPIC",
      "-shared",
      `-Wl,--default-symver,-soname,${name}`,
      ...more,
      ...flags,
    ],
  });
  const fixed = [
    ...common,
    "-nostdlib",
    "-fno-pie",
    "-no-pie",
    "-Wl,--no-as-needed,--no-dynamic-linker",
    "user.so",
    "base.so",
  ];
  return compileFolder(
    [
      library("base.so", BASE),
      library("user.so", USER, "base.so"),
      { name: "binary", code: PROGRAM, flags: fixed },
    ],
    target,
  );
}

function link(folder, abi, settings = {}) {
  memory.unmap(0, 2 ** 32);
  const session = ({ name }) => ({
    path: name,
    dataspace: new RomDataspace(new Uint8Array(readFileSync(join(folder, name)))),
  });
  const area = new LinkerArea(memory, AREA, 0x100_0000);
  const linker = new Linker(abi, { roms: { session }, memory, area }, undefined, settings);
  linker.runtime = {
    trampoline: TRAMPOLINE,
    callResolver: (address) => address + CHOICE,
    tlsDescriptors: { static: STATIC_DESCRIPTOR },
  };
  linker.load();
  linker.relocate();
  return linker;
}

const wordAt = (address) => Number(memory.readUint(address, 4, { force: true }));

/** What the files in a folder say, and where a link has put them. */
function viewOf(folder, linker) {
  const objectNamed = (name) => linker.objects.find((object) => object.name === name);
  const definitionOf = (symbol, names = ["binary", "user.so", "base.so"]) =>
    names.flatMap((name) =>
      readelf
        .readDefinitions(join(folder, name))
        .filter((definition) => definition.name === symbol)
        .map(({ value }) => ({ object: objectNamed(name), value })),
    )[0];
  const addressOf = (symbol, names?) => {
    const definition = definitionOf(symbol, names);
    return definition === undefined ? 0 : definition.object.bias + definition.value;
  };
  const wordInFile = (name, place) => {
    const { offset, address } = readelf
      .readSegments(join(folder, name))
      .find(
        ({ type, address, fileSize }) => type === "LOAD" && address <= place && place < address + fileSize,
      );
    return readFileSync(join(folder, name)).readInt32LE(offset + place - address);
  };

  /** The words from a relocation's place on. */
  function expectedOf(name, { kind, place, symbol, addend }) {
    const object = objectNamed(name);
    const isImplicit = kind === "RELR" || (kind.startsWith("R_386") && kind !== "R_386_COPY");
    const addendAt = (at) => (isImplicit ? wordInFile(name, at) : addend);
    const [A, B, S, P] = [addendAt(place), object.bias, addressOf(symbol), object.bias + place];
    const {
      object: { tls },
      value,
    } = definitionOf(symbol) ?? { object, value: 0 };
    const formulas = {
      "32": () => [S + A],
      PC32: () => [S + A - P],
      GLOB_DAT: () => [S],
      JUMP_SLOT: () => [S],
      RELATIVE: () => [B + A],
      RELR: () => [B + A],
      IRELATIVE: () => [B + A + CHOICE],
      COPY: () => [1, 2, 3, 4, 5, 6, 7, 8],
      TLS_DTPMOD32: () => [tls.id],
      TLS_DTPOFF32: () => [value],
      TLS_DTPREL32: () => [value + A - 0x800],
      TLS_TPOFF: () => [tls.offset + value + A],
      TLS_TPREL32: () => [tls.offset + value + A],
      TLS_DESC: () => [STATIC_DESCRIPTOR, tls.offset + value + addendAt(place + 4)],
    };
    return formulas[kind.replace(/^R_(386|RISCV)_/, "")]().map((word) => word >>> 0);
  }
  return { objectNamed, addressOf, wordInFile, expectedOf };
}

const I386 = ["R_386_32", "R_386_COPY", "R_386_JUMP_SLOT", "R_386_IRELATIVE", "R_386_TLS_TPOFF"];

// prettier-ignore
const variants = [
  ["i386", x86_64, ["-Wl,--hash-style=gnu"], [...I386, "R_386_RELATIVE", "R_386_GLOB_DAT", "R_386_TLS_DTPOFF32"]],
  ["i386 with DT_HASH, DT_RELR and descriptors", x86_64, ["-mtls-dialect=gnu2", "-Wl,--hash-style=sysv,-z,pack-relative-relocs"],
    [...I386, "RELR", "R_386_TLS_DESC"]],
  ["i386 with text relocations", x86_64, ["-fno-pic", "-ftls-model=initial-exec", "-Wl,-z,notext"], ["R_386_PC32"]],
  ["RV32", riscv64, [], ["R_RISCV_32", "R_RISCV_RELATIVE", "R_RISCV_JUMP_SLOT", "R_RISCV_TLS_TPREL32", "R_RISCV_TLS_DTPREL32"]],
];

describeWith([...riscv64.tools, ...x86_64.tools], "the linker", () => {
  describe.each(variants)("on %s", (_, target, flags, kinds) => {
    const { name: machine, flags: common } = relatives32[target.name];
    const abi = { i386: i386Machine, riscv32: riscv32.machine }[machine];
    let folder;
    beforeAll(() => {
      folder = build(target, common, flags);
    });
    const relocationsOf = (name) => readelf.readRelocations(join(folder, name));

    test("stores what the psABI says at each place, and tells an observer of each", () => {
      const observed = [];
      const linker = link(folder, abi, { bindNow: true, observer: { relocated: (it) => observed.push(it) } });
      const all = linker.objects.flatMap(({ name }) => relocationsOf(name));
      expect(all.map(({ kind }) => kind)).toEqual(expect.arrayContaining(kinds));
      expect(readelf.countKinds(observed)).toEqual(
        readelf.countKinds(all.filter(({ kind }) => !kind.endsWith("NONE"))),
      );
      expectRelocated(linker);
      expectRelocated(link(folder, abi, { bindNow: true }));
    });

    function expectRelocated(linker) {
      const { expectedOf } = viewOf(folder, linker);
      for (const { name, bias } of linker.objects) {
        for (const relocation of relocationsOf(name).filter(({ kind }) => !kind.endsWith("NONE"))) {
          const expected = expectedOf(name, relocation);
          const found = expected.map((_, index) => wordAt(bias + relocation.place + 4 * index));
          expect({ name, relocation, words: found }).toEqual({ name, relocation, words: expected });
        }
      }
    }

    test("gives pointers the values that the source says, also when it applies them again", () => {
      const linker = link(folder, abi);
      const { addressOf, objectNamed } = viewOf(folder, linker);
      const user = objectNamed("user.so");
      const pointers = () => [0, 1, 3].map((index) => wordAt(addressOf("pointers") + 4 * index));
      const expected = [addressOf("numbers", ["binary"]) + 8, addressOf("numbers", ["binary"]) - 4, 0];
      expect(pointers()).toEqual(expected);

      const relocator = new Relocator(user, linker);
      for (const list of user.dynamic.readRelocations())
        for (let index = 0; index < list.count; index++) relocator.applyAgain(list, index);
      expect(pointers()).toEqual(expected);
    });

    test("leaves a jump slot to the trampoline, and binds it when asked", () => {
      const linker = link(folder, abi);
      const { addressOf, wordInFile } = viewOf(folder, linker);
      const { program } = linker;
      const got = Number(readelf.readTags(join(folder, "binary"))("PLTGOT")[0]);
      const { place } = relocationsOf("binary").find(({ symbol }) => symbol === "base");
      expect(wordAt(got + 4 * abi.pltGot.trampoline)).toBe(TRAMPOLINE);
      expect(wordAt(place)).toBe(wordInFile("binary", place));
      expect(linker.bind(program, 0)).toBe(addressOf("base"));
      expect(wordAt(place)).toBe(addressOf("base"));
    });

    test("finds constructors and versioned symbols", () => {
      const linker = link(folder, abi);
      const { addressOf } = viewOf(folder, linker);
      const constructors = initSteps(linker).flatMap((step) => takeStep(linker, step));
      expect(constructors.map(Number)).toEqual([addressOf("start"), addressOf("go_on")]);
      expect(findSymbol(linker, { name: "pointed_at", version: "base.so" }).address).toBe(
        addressOf("pointed_at"),
      );
      expect(() => findSymbol(linker, { name: "pointed_at", version: "user.so" })).toThrow("not found");
    });

    test("refuses the format that the architecture does not use", () => {
      const [other, words] = abi.relocationFormat === "REL" ? ["RELA", "without"] : ["REL", "with"];
      expect(() => link(folder, { ...abi, relocationFormat: other })).toThrow(
        `binary uses relocations ${words} addends (DT_${abi.relocationFormat}), which is not supported here`,
      );
    });
  });
});

// glibc's x86-64 loader passes over the first table, and fails an assertion on the second.
describeWith([...x86_64.tools, "lld"], "a 64-bit object without addends", () => {
  test.each([
    ["DT_REL", "static int a; int *p = &a;", "binary uses relocations without addends (DT_REL)"],
    ["DT_PLTREL", "void f(void); void g(void) { f(); }", "binary is damaged: DT_PLTREL is not DT_RELA"],
  ])("is refused for its %s", (_, code, message) => {
    const object = join(compileFolder([{ name: "a.o", code, flags: ["-fPIC", "-c"] }], x86_64), "a.o");
    const folder = scratchFolder({});
    runCommand("ld.lld", ["-shared", "-z", "rel", object, "-o", join(folder, "binary")]);
    expect(() => link(folder, x86_64Machine)).toThrow(message);
  });
});
