// Random graphs of libraries, opened and closed at random. The real loader says what is right: that of
// Debian 13, as older ones unload cycles in another order. LINKER_SEEDS=100 makes a longer run.

import { runUnderElfhost, runUnderRealLoader } from "../support/dynamic-kit.js";
import { mostTargets, isLong } from "../support/depth.js";
import { Random } from "../support/random.js";
import { compileFolder, describeWith } from "../support/toolchain.js";

const LETTERS = [..."abcdefgh"];
const SYMBOLS = ["s0", "s1", "s2", "s3"];
const RTLD = { LAZY: 1, NOW: 2, NOLOAD: 4, DEEPBIND: 8, GLOBAL: 0x100, NODELETE: 0x1000 };
const SEEDS = Number(process.env.LINKER_SEEDS ?? (isLong ? 4 : 1));
const SCRIPTS = 3;

function generator(seed) {
  const random = new Random(seed);
  const below = (limit) => random.below(limit);
  const pick = (items) => items[below(items.length)];
  const oneIn = (count) => below(count) === 0;
  const some = (items, count) => items.filter(() => oneIn(count));
  return { below, pick, oneIn, some };
}

/** It says when it starts and ends, whose definitions it has got, and where its thread-local block is. */
function source(letter, { below, pick, oneIn, some }) {
  const attributes = ["", "", "__attribute__((weak))", `__attribute__((visibility("protected")))`];
  const defined = some(SYMBOLS, 3);
  const declare = (symbol) =>
    defined.includes(symbol)
      ? `${pick(attributes)} const char *${symbol}(void) { return "${letter}"; }`
      : `${oneIn(16) ? "" : "__attribute__((weak))"} const char *${symbol}(void);`;
  const used = some(SYMBOLS, 2);
  const block = `static __thread char block[${1 + below(70)}]
    __attribute__((aligned(${pick([1, 8, 16, 16, 64])}), tls_model("initial-exec"))) = {7};`;
  const hasBlock = !oneIn(3);
  return `#define _GNU_SOURCE
    #include <dlfcn.h>
    #include <stdio.h>
    ${SYMBOLS.map(declare).join("\n")}
    ${hasBlock ? block : ""}
    static void show(const char *(*function)(void)) { printf(" %s", function ? function() : "-"); }
    __attribute__((constructor)) static void start(void) {
      printf("init ${letter}");
      ${used.map((symbol) => `show(${symbol});`).join(" ")}
      show(dlsym(RTLD_NEXT, "${pick(SYMBOLS)}"));
      ${hasBlock ? `printf(" %d at %ld", block[0], block - (char *)__builtin_thread_pointer());` : ""}
      puts("");
      ${oneIn(6) ? `dlopen(${oneIn(2) ? "0" : `"${pick(LETTERS)}.so"`}, RTLD_LAZY);` : ""}
    }
    __attribute__((destructor)) static void end(void) { puts("fini ${letter}"); }`;
}

function build(random, target) {
  const shared = (name, code, ...flags) => ({
    name: `${name}.so`,
    code,
    flags: ["-fPIC", "-shared", "-nostartfiles", "-Wl,--no-as-needed,-rpath-link=.", ...flags],
  });
  // The last one may be needed by any other, which makes cycles. A stand-in serves until it is built.
  const last = LETTERS.at(-1);
  const libraries = LETTERS.map((letter, index) => {
    const needs = [
      ...random.some(LETTERS.slice(0, index), 3),
      ...(letter !== last && random.oneIn(8) ? [last] : []),
    ];
    if (random.oneIn(2)) needs.reverse();
    return shared(letter, source(letter, random), ...needs.map((need) => `${need}.so`));
  });
  const driver = { name: "driver", sources: ["linker/driver.c"] };
  return compileFolder([shared(last, ""), ...libraries, driver], target);
}

function script({ pick, oneIn }) {
  const flags = () =>
    pick([RTLD.LAZY, RTLD.NOW]) |
    (oneIn(3) && RTLD.GLOBAL) |
    (oneIn(5) && RTLD.DEEPBIND) |
    (oneIn(8) && RTLD.NOLOAD) |
    (oneIn(20) && RTLD.NODELETE);
  const open = [];
  return Array.from({ length: 40 }, () => {
    if (open.length === 0 || oneIn(3)) return open.push(pick(LETTERS)) && `o${open.at(-1)}${flags()}`;
    if (oneIn(20)) return `da${pick(SYMBOLS)}`;
    if (oneIn(3)) return `h${pick(open)}${pick(SYMBOLS)}`;
    return `c${open.splice(open.indexOf(pick(open)), 1)}`;
  });
}

for (const [place, target] of mostTargets.entries()) {
  describeWith([...target.tools, target.debian.tool], `random libraries on ${target.name}`, () => {
    test.each(Array.from({ length: SEEDS }, (_, index) => place * SEEDS + index + 1))(
      "bind, start, end and get their TLS as under the real loader (seed %i)",
      (seed) => {
        const random = generator(seed);
        const cwd = build(random, target);
        for (let round = 0; round < SCRIPTS; round++) {
          const preload = random.some(LETTERS, 2 + 3 * round).map((letter) => `${letter}.so`);
          const run = {
            target,
            cwd,
            sysroot: target.debian.path,
            env: { LD_LIBRARY_PATH: ".", LD_PRELOAD: preload.join(":") },
          };
          const command = ["./driver", ...script(random)];
          const { status, stdout } = runUnderRealLoader(command, run);
          expect(status === 127 || stdout.includes("init")).toBe(true);
          const ours = runUnderElfhost(["--linker", "host", ...command], run);
          expect(ours.stdout).toBe(stdout);
          expect(ours.status).toBe(status);
        }
      },
    );
  });
}
