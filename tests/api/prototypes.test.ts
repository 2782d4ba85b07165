import fs from "node:fs";
import { join } from "node:path";
import { typedefs } from "../../src/api/calls/c-types.js";
import { callAbiOf } from "../../src/api/calls/callee.js";
import { parseSignature, placeSignature } from "../../src/api/calls/signature.js";
import { hostFunction } from "../../src/index.js";
import { architectures } from "../../src/arch/index.js";
import { thrownBy } from "../support/errors.js";
import {
  compile,
  describeWith,
  projectPath,
  runCommand,
  scratchFolder,
  allTargets,
} from "../support/toolchain.js";
import { open } from "./library-kit.js";
import { intricate, plain } from "./prototype-kit.js";

test.each([...plain, ...intricate])("%j is understood", (text, name, types) => {
  const [result, ...parameters] = types.split(" ");
  expect(parseSignature(text)).toMatchObject({ name, result, parameters });
});

test("TypeScript infers the types that the values have, or else loose ones", () => {
  const given = {
    bigint: /^([iu]64|u?long|u?offset|ptr|chars)$/,
    "string | null": /^(str|text)$/,
    boolean: /bool/,
    void: /void/,
  };
  const typeOf = (type) => Object.keys(given).find((name) => given[name].test(type)) ?? "number";
  const check = ([text, , types], otherwise) => {
    const [result, ...parameters] = types.split(" ").map(typeOf);
    const found = `[Result<${JSON.stringify(text)}>, Parameters<${JSON.stringify(text)}>]`;
    const allowed = [`[${result}, [${parameters}]]`, ...otherwise];
    return `true satisfies ${allowed.map((wanted) => `Same<${found}, ${wanted}>`).join(" | ")};`;
  };
  const named = Object.entries(typedefs).map(([type, names]) => [
    `void f(${names.join(", ")})`,
    "f",
    `void${` ${type}`.repeat(names.length)}`,
  ]);
  const cwd = scratchFolder({
    "tsconfig.json": JSON.stringify({
      compilerOptions: { strict: true, noEmit: true, module: "NodeNext", lib: ["ES2022"], types: [] },
    }),
  });
  const source = [
    `import type { Parameters, Result } from "${projectPath("dist/lib/types/src/api/calls/signature-types.js")}";`,
    "type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;",
    ...[...plain, ...named].map((row) => check(row, [])),
    ...intricate.map((row) => check(row, ["[unknown, unknown[]]", "[unknown, []]"])),
  ];
  fs.writeFileSync(join(cwd, "check.mts"), source.join("\n"));
  const { status, stdout } = runCommand(process.execPath, [projectPath("node_modules/typescript/bin/tsc")], {
    cwd,
  });
  expect([status, stdout.replace(/check.mts\((\d+)/g, (_, line) => source[line - 1])]).toEqual([0, ""]);
});

const HEADERS = `errno fcntl iconv langinfo locale mqueue nl_types poll pthread resolv setjmp signal stdarg stdbool stddef
  stdint stdlib termios time uchar unistd wchar wctype dlfcn linux/types netinet/in sys/eventfd sys/resource sys/wait`;
const KEYWORDS = `char,signed char,unsigned char,short,unsigned short int,int,signed,unsigned,long,long unsigned,
  long long,unsigned long long int,float,double`;

for (const target of allTargets) {
  describeWith(target.tools, `prototypes on ${target.name}`, () => {
    let libc;
    beforeAll(async () => (libc = await open("libc.so.6", { architecture: target.name })));

    test("each type has gcc's class, size and sign", async () => {
      const architecture = await architectures.named(target.name);
      const abi = callAbiOf(architecture, []);
      const assertions = [...KEYWORDS.split(/,\s*/), ...Object.values(typedefs).flat()].map((name, n) => {
        const [type] = placeSignature(parseSignature(`void f(${name})`), abi).signature.parameters;
        // These are gcc's numbers for an integer, a pointer and a real.
        const [kind, bits] =
          type === "ptr" ? [5, 8 * abi.wordBytes] : [type[0] === "f" ? 8 : 1, /\d+/.exec(type)[0]];
        const sign = kind === 1 ? `((${name}) -1 < 0) == ${Number(type[0] !== "u")}` : "1";
        const holds = `__builtin_classify_type(x) == ${kind} && 8 * sizeof x == ${bits} && ${sign}`;
        return `void f${n}(${name} x) { _Static_assert(${holds}, "${name} is no ${type}"); }`;
      });
      const includes = HEADERS.split(/\s+/).map((header) => `#include <${header}.h>`);
      const code = [...includes, ...assertions].join("\n");
      expect(() => compile({ code, flags: ["-c", "-D_GNU_SOURCE", "-w"] }, target)).not.toThrow();
    });

    test("strings and buffers", () => {
      const strlen = libc.function("size_t strlen(const char *s);");
      expect([strlen("four"), strlen(Uint8Array.of(1, 2, 0)), strlen(libc.allocate("x"))]).toEqual([
        4n,
        2n,
        1n,
      ]);
      const strcat = libc.function("char *strcat(char *restrict dst, const char *restrict src);");
      const buffer = Buffer.from("a\0\0\0");
      expect([strcat(buffer, "bc"), buffer.toString()]).toEqual(["abc", "abc\0"]);
      expect(strcat("a", "b".repeat(100))).toBe(`a${"b".repeat(100)}`);
      expect(libc.function("char *getenv(const char *name);")("UNSET")).toBeNull();
    });

    test("a plain char and a bool cross as gcc has them, to the guest and to the host", async () => {
      const code = `char all_ones(void) { return -1; }
        int char_min(void) { return (char) 0x80 < 0 ? -128 : 0; }
        _Bool flip(_Bool b) { return !b; }
        int ask(_Bool (*f)(char, _Bool, const char *, char *)) { return f(-1, 1, "text", 0); }`;
      const library = await open(
        compile({ name: "libchar.so", code, flags: ["-O2", "-fPIC", "-shared"] }, target),
      );
      const allOnes = library.function("int char_min(void);")() < 0 ? -1 : 255;
      expect(library.function("char all_ones(void);")()).toBe(allOnes);
      const flip = library.function("bool flip(bool b);");
      expect([flip(true), flip(0)]).toEqual([false, true]);
      expect(thrownBy(() => flip(2)).message).toContain("from 0 to 1");
      let seen;
      const callback = hostFunction("bool (*f)(char, bool, const char *, char *)", (...values) => {
        seen = values.slice(0, -1);
        return true;
      });
      expect(library.function("int ask(bool (*f)(char, bool, const char *, char *));")(callback)).toBe(1);
      expect(seen).toEqual([allOnes, true, "text", 0n]);
    });

    test("a variadic call names its other arguments' types", () => {
      const start = "int snprintf(char str[restrict .size], size_t size, const char *restrict format, ...";
      const buffer = Buffer.alloc(16);
      const length = libc.function(`${start}, float, long);`)(buffer, 16, "%g %ld", 2, -3);
      expect(buffer.toString("utf8", 0, length)).toBe("2 -3");
      const { details } = thrownBy(() => libc.function(`${start});`)(buffer, 16, "%g", 2));
      expect(details).toEqual([["hint", expect.stringContaining("types after the dots")]]);
    });
  });
}
