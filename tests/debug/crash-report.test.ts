import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { constants, deflateSync } from "node:zlib";
import { RomDataspace } from "../../memory/dataspace.js";
import { coloured, paintFor, plain } from "../../src/debug/colour.js";
import { inflate } from "../../src/elf/dwarf/inflate.js";
import { sourceLineAt } from "../../src/debug/symbols/source-lines.js";
import { ElfFile } from "../../src/elf/file.js";
import { findSection } from "../../src/elf/sections.js";
import { LoadedObject } from "../../src/linker/object.js";
import { testsInTurn } from "../support/depth.js";
import {
  compile,
  describeWith,
  projectPath,
  Random,
  riscv64,
  runElfhost,
  runTool,
  scratchFolder,
  allTargets,
} from "../support/toolchain.js";

const open = (path: string, bytes = readFileSync(path)) =>
  new ElfFile(new RomDataspace(new Uint8Array(bytes)), path);

/** Most guests here end too soon for translation to pay. */
function crash(program: string, how: string, engine = "interpreter") {
  const { status, stderr } = runElfhost([
    "run",
    "--json",
    "--engine",
    engine,
    "--deterministic",
    program,
    ...(how ? [how] : []),
  ]);
  const report = JSON.parse(stderr);
  expect(report).toMatchObject({ event: "crash", status });
  return report;
}

/** The names of the frames up to `main`, leaving out libc's that have none. */
function callers({ backtrace }) {
  const names = backtrace.map((frame) =>
    frame.guess ? "?" : frame.signal ? "signal" : frame.address === "0x0" ? "null" : frame.symbol,
  );
  return names
    .slice(0, names.indexOf("main") + 1)
    .filter(Boolean)
    .join(" ")
    .replace(".cold", "");
}

for (const target of allTargets) {
  const build = (...flags: string[]) =>
    compile({ sources: ["linux/crashes.c"], flags: ["-O2", "-no-pie", ...flags] }, target);
  const addr2line = (program: string, addresses: number[], ...options: string[]) =>
    runTool("addr2line", ["-e", program, ...options], {
      target,
      stdin: addresses.map((it) => `${it.toString(16)}\n`).join(""),
    })
      .replace(/ \(discriminator \d+\)/g, "")
      .trimEnd()
      .split("\n");

  describeWith(target.tools, `the crash report on ${target.name}`, () => {
    const testInTurn = testsInTurn(target);
    // Without -g, C for RISC-V has no unwind tables at all, so its frames are read from the code.
    test.each([
      ["data-call", "not-executable", "data.0 call crash main"],
      ["illegal", "illegal-instruction", "crash main"],
      ["realigned", "unmapped", "store realigned crash main"],
      ["signal", "unmapped", "store handler signal null call crash main"],
      ["siginfo", "unmapped", "store handler signal null call crash main"],
      ["abort", undefined, "raise abort crash main"],
    ])("gives the cause and the callers of %s", (how, kind, expected) => {
      const report = crash(build(), how);
      expect([report.cause?.kind, callers(report)]).toEqual([kind, expected]);
      expect(report.backtrace.at(-1).symbol).toBe("_start");
    });

    test("follows frame pointers where there are no tables", () => {
      const program = build("-fno-omit-frame-pointer", "-fno-asynchronous-unwind-tables");
      expect(callers(crash(program, "signal"))).toBe("store handler signal null call crash main");
    });

    test("agrees with addr2line and objdump on a crash that was called through libc", () => {
      const program = build("-g");
      const report = crash(program, "sort");
      expect(callers(report)).toMatch(/^store compare (qsort_r |qsort ){1,2}crash main$/);
      const own = report.backtrace.filter(({ file }) => file);
      const addresses = own.map(({ address, depth }) => Number(address) - Math.sign(depth));
      expect(own).toHaveLength(4);
      expect(own.flatMap(({ symbol, file, line }) => [symbol, `${file}:${line}`])).toEqual(
        addr2line(program, addresses, "-f"),
      );

      const listing = runTool(
        "objdump",
        ["-d", "-Mintel", program].filter((it) => it !== "-Mintel" || target !== riscv64),
        { target },
      );
      const here = report.code.find(({ address }) => address === report.pc.address);
      expect(here.text).toBe(
        { riscv64: "sw a5, 0(a0)", "x86-64": "mov dword ptr [rdi], 7", i386: "mov dword ptr [eax], 7" }[
          target.name
        ],
      );
      for (const { address } of report.code) expect(listing).toContain(` ${address.slice(2)}:\t`);
    });

    test("folds the recursion that overflowed a thread's stack", () => {
      const { cause, backtrace } = crash(build(), "thread");
      const folded = backtrace.findIndex(({ omitted }) => omitted > 1000);
      expect(cause.kind).toBe("stack-overflow");
      expect(backtrace[folded].cycle).toBe(2);
      expect(backtrace.slice(folded + 1, folded + 3).map(({ symbol }) => symbol)).toContain("thread");
      expect(backtrace.length).toBeLessThan(10);
    });

    test("is the same in a hot translated loop as under the interpreter", () => {
      const [translated, interpreted] = ["auto", "interpreter"].map((engine) =>
        crash(build(), "hot", engine),
      );
      expect(translated).toEqual(interpreted);
      expect(translated).toMatchObject({ access: "read", address: "0x40400000", pc: { symbol: "hot" } });
      // The compiler may put the load before the last turn's arithmetic, or after it.
      const bits = target.name === "i386" ? 32 : 64;
      let [before, sum, mixed] = [0n, 0n, 1n];
      for (let turn = 0; turn < 2 ** 25 / bits; turn++) {
        mixed = BigInt.asUintN(bits, mixed * 31n + sum);
        [before, sum] = [sum, BigInt.asUintN(bits, sum + mixed)];
      }
      const values = Object.values(translated.registers).map(BigInt);
      expect([before, sum].filter((value) => values.includes(value))).toHaveLength(1);
    });

    test("as text has demangled and escaped names, pointers, no colour in a pipe, and 100 columns", () => {
      const code = `#line 7 "a\\033b.cc"
        template <class T> struct Box { static void fill(T *, const char *text) { *(char *)text = 0; } };
        template <int N> struct A_rather_long_name_for_a_type : A_rather_long_name_for_a_type<N - 1> {};
        template <> struct A_rather_long_name_for_a_type<0> {};
        int main() { Box<Box<A_rather_long_name_for_a_type<1>>>::fill(0, "some\\033 text" + 5); }`;
      const program = compile({ name: "app", code, language: "c++", flags: ["-g"] }, target);
      const { stderr } = runElfhost(["run", program]);
      expect(stderr).toMatch(/cause: +cannot write read-only memory/);
      expect(stderr).toMatch(/pc: +0x\w+ app!Box<Box<A_rather_long_name_for_a_type<1> >\s+>::fill\(/);
      expect(stderr).toMatch(/#1 +0x\w+ app!main\+0x\w+ at a\\x1bb.cc:10\n/);
      expect(stderr).toMatch(/\n {2}=> {2}0x\w+ {2}\w+ +(sb zero|mov byte ptr)/);
      expect(stderr).toMatch(/\n {2}(a1|rsi|eax) +0x\w+ app\S+ " text"\n/);
      expect(stderr).not.toContain("\x1b");
      expect(stderr.split("\n").filter((line) => line.length > 100)).toEqual([]);
    });

    testInTurn.each(
      [["-gdwarf-2"], ["-gdwarf-4"], ["-gdwarf-5", "-gz"], ["-gdwarf-5", "-gdwarf64"]].map((flags) => [
        flags.join(" "),
        flags,
      ]),
    )("finds addr2line's line for every address, with %s", (_, flags) => {
      const program = build(...flags);
      const object = new LoadedObject("binary", open(program), { addressLimit: 2 ** 47 });
      const { address, size } = findSection(object.file, ".text");
      const addresses = Array.from({ length: size }, (_, index) => address + index);
      // addr2line cannot read 64-bit DWARF from an assembler that writes 32-bit line tables.
      const expected = addr2line(flags.includes("-gdwarf64") ? build("-g") : program, addresses).map(
        (line) => (/:\d\d+$/.test(line) ? line : undefined),
      );
      const found = addresses
        .map((at) => sourceLineAt(object, at))
        .map((it) => it && `${it.file}:${it.line}`);
      expect(found.filter(Boolean).length).toBeGreaterThan(500);
      // Padding between functions has a line in the table, but none for addr2line.
      expect(found.map((line, index) => expected[index] && line)).toEqual(expected);
    });

    test("has a component's frames, up to the host's call", () => {
      const code = `#include <component.h>
        [[gnu::noipa]] int store(int *place) { return *place = 1; }
        void Component::construct(Genode::Env &) { Genode::log(long(store(0))); }`;
      const flags = [
        "-O2",
        "-nostdlib",
        `-I${projectPath("roms/include")}`,
        projectPath("roms", target.name, "ld.lib.so"),
        "-Wl,--dynamic-linker=ld.lib.so,-E,-e0",
      ];
      const { backtrace } = crash(compile({ code, language: "c++", flags }, target), "");
      expect(backtrace.map(({ symbol }) => symbol)).toEqual([
        "store(int*)",
        "Component::construct(Genode::Env&)",
      ]);
    });

    testInTurn("survives damaged debug data", () => {
      const original = readFileSync(build("-g"));
      const random = new Random(6);
      const damage = (names: string[], count: number) => {
        const bytes = Buffer.from(original);
        for (const { offset, size } of names.flatMap((name) => findSection(open("", original), name) ?? []))
          for (let n = 0; n < count; n++)
            bytes[offset + Number(random.u64() % BigInt(size))] = Number(random.u64() & 255n);
        return bytes;
      };
      const { address } = findSection(open("", original), ".text");
      for (let round = 0; round < 100; round++) {
        const object = new LoadedObject("binary", open("", damage([".debug_line", ".debug_line_str"], 8)), {
          addressLimit: 2 ** 47,
        });
        expect(() => sourceLineAt(object, address + 300)).not.toThrow();
      }
      const path = join(scratchFolder(), "damaged");
      writeFileSync(path, damage([".debug_line", ".debug_frame", ".eh_frame"], 60), { mode: 0o755 });
      expect(crash(path, "null")).toMatchObject({ status: 139, address: "0x0", pc: { symbol: "store" } });
    });
  });
}

test("inflates zlib's stored, fixed and dynamic blocks", () => {
  const data = Buffer.concat([readFileSync(projectPath("package-lock.json")), Buffer.alloc(1000)]);
  for (const options of [{ level: 0 }, { strategy: constants.Z_FIXED }, { level: 9 }]) {
    const stream = deflateSync(data, options);
    expect(data.equals(inflate(stream, data.length))).toBe(true);
    expect(() => inflate(stream.subarray(0, 500), data.length)).toThrow(RangeError);
  }
});

test("has colour on a terminal only, and not with NO_COLOR", () => {
  expect(paintFor(true, {})).toBe(coloured);
  expect(paintFor(true, { NO_COLOR: "" })).toBe(coloured);
  expect([paintFor(false, {}), paintFor(true, { NO_COLOR: "1" }), paintFor(true, { TERM: "dumb" })]).toEqual([
    plain,
    plain,
    plain,
  ]);
});
