// docs/byte-exact.md says what is compared here, and has the figures that BYTE_EXACT_FIGURES=1 prints.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { findCommand } from "../../scripts/tools.js";
import { isLong, onlyIfLong, shareOf } from "../support/depth.js";
import { buildCorpus, linkEditorsFor, programsLinkedBy } from "../support/dynamic-kit.js";
import { Comparison } from "../support/byte-exact.js";
import { allTargets, describeWith, i386, riscv64, testWith, x86_64 } from "../support/toolchain.js";

const figures = [];

afterAll(() => {
  if (process.env.BYTE_EXACT_FIGURES) process.stdout.write(figures.join(""));
});

function expectByteExact(subject) {
  const comparison = new Comparison(subject);
  const { differences, ...counts } = comparison.compare();
  figures.push(`${expect.getState().currentTestName}: ${JSON.stringify(counts)}\n`);
  expect({ count: differences.length, first: differences.slice(0, 20) }).toEqual({ count: 0, first: [] });

  // The same objects in the same order, and no other but the loader.
  const linked = comparison.report.objects.filter(({ name }) => name !== comparison.loader.name);
  expect(linked.map(({ name }) => name)).toEqual(comparison.objects.map(({ name }) => name));
  expect(linked.reduce((total, { relocations }) => total + relocations.total, 0)).toBe(counts.relocations);
  return counts;
}

for (const target of allTargets) {
  for (const editor of linkEditorsFor(target)) {
    describeWith([...target.tools, target.debian.tool, "lld"], `${target.name}, linked by ${editor}`, () => {
      let cwd: string;
      beforeAll(() => void (cwd = buildCorpus(target, editor)));
      const programs = programsLinkedBy(editor).filter(({ name }) => name !== "loading");

      test.each(target === i386 ? shareOf(target, programs) : programs)(
        "$name is byte-exact",
        ({ name, env }) => {
          expectByteExact({ program: `./${name}`, target, cwd, env });
        },
      );

      if (editor === "lld") return;
      test.each(shareOf(target, ["exceptions", "binding-fixed"]))(
        "%s is byte-exact on Debian 13's libraries",
        (name) => {
          expectByteExact({ program: `./${name}`, target, cwd, sysroot: target.debian.path });
        },
      );
    });
  }
}

for (const [target, names] of [
  [riscv64, ["sqlite3", "python3"]],
  [i386, ["sqlite3", ...onlyIfLong("python3", "busybox", "lua5.4", "rg")]],
]) {
  describeWith([...target.tools, target.debian.tool], `Debian 13 for ${target.name}`, () => {
    test.each(names)("%s is byte-exact", (name) => {
      const sysroot = target.debian.path;
      expectByteExact({ program: join(sysroot, "usr/bin", name), target, sysroot });
    });
  });
}

if (isLong) {
  testWith([...x86_64.tools, "x86-64-lld"], "ld.lld with libLLVM is byte-exact", () => {
    const { relocations } = expectByteExact({ program: realpathSync(findCommand("ld.lld")), target: x86_64 });
    expect(relocations).toBeGreaterThan(300_000);
  });
}

describeWith([...x86_64.tools, "lld"], "the comparison", () => {
  let comparison: Comparison;
  beforeAll(() => {
    comparison = new Comparison({ program: "./binding", target: x86_64, cwd: buildCorpus(x86_64, "GNU ld") });
  });

  const relocated = (kind: string) => (object) =>
    object.relocations.findLast((entry) => entry.kind.endsWith(kind)).place;
  const variable = (symbol: string) => (object) =>
    object.definitions().find(({ name }) => name === symbol).value;
  const code = (object) => object.loads.find(({ permissions }) => permissions === "r-x").address;
  const nextWord = (word: bigint) => word + 8n;

  // Each lies beside an exception, or is of a kind that an exception could be stretched over.
  test.each([
    ["a relative pointer", "binary", relocated("_RELATIVE"), nextWord],
    ["a packed relocation", "libpacked.so", relocated("RELR"), nextWord],
    ["the first jump slot", "libsymbols.so", (object) => Number(object.tags("PLTGOT")[0]) + 24, nextWord],
    ["a TLS offset", "libtls-initial.so", relocated("_TPOFF64"), nextWord],
    ["a module id", "libtls-general.so", relocated("_DTPMOD64"), nextWord],
    [
      "a TLS descriptor's argument",
      "libtls-described.so",
      (object) => relocated("_TLSDESC")(object) + 8,
      nextWord,
    ],
    ["the choice of a resolver that ignores the CPU", "libsymbols.so", relocated("_IRELATIVE"), nextWord],
    ["an IFUNC slot of libc's that leads nowhere", "libc.so.6", relocated("_IRELATIVE"), () => 0n],
    [
      "an IFUNC slot that holds its resolver",
      "libc.so.6",
      relocated("_IRELATIVE"),
      (_, object, place) => BigInt(object.bias + object.relocationAt(place).addend),
    ],
    ["a variable of libc's that start-up leaves alone", "libc.so.6", variable("timezone"), nextWord],
    ["a pointer of libc's", "libc.so.6", variable("stdout"), nextWord],
    [
      "a pointer to a variable of the loader's",
      "libc.so.6",
      (object) => object.relocations.find(({ symbol }) => symbol === "_rtld_global").place,
      nextWord,
    ],
    ["code", "libc.so.6", code, (word: bigint) => word ^ 1n],
  ])("fails when one word is changed: %s", (_, name, find, change) => {
    const object = comparison.objects.find((candidate) => candidate.name === name);
    const image = comparison.images.get(name);
    const place = find(object);
    const word = image.readBigUInt64LE(place - object.start);
    image.writeBigUInt64LE(BigInt.asUintN(64, change(word, object, place)), place - object.start);
    const { differences } = comparison.compare();
    image.writeBigUInt64LE(word, place - object.start);
    expect(differences).toEqual([expect.stringContaining(`${name}+0x${place.toString(16)}`)]);
  });
});
