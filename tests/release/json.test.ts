// The fields of each JSON output, with their types and, where the guest decides them, their values.
import fs from "node:fs";
import { join } from "node:path";
import { describeWith, runTool } from "../support/toolchain.js";
import { compilers, elfhost, guests } from "./guests.js";

const HEX = expect.stringMatching(/^0x[\da-f]+$/);
const NUMBER = expect.any(Number);
const TEXT = expect.any(String);

const all = (names: string, value: unknown) =>
  Object.fromEntries(names.split(" ").map((name) => [name, value]));
const including = (...items: unknown[]) => expect.arrayContaining(items);

/** Matches an object that has these fields at every depth, and maybe more. */
const having = (fields: object) => ({
  asymmetricMatch(actual: object) {
    try {
      expect(actual).toMatchObject(fields);
      return true;
    } catch {
      return false;
    }
  },
  $$typeof: Symbol.for("jest.asymmetricMatcher"),
  toAsymmetricMatcher: () => `Having ${JSON.stringify(fields)}`,
});

function resultOf(command: string, status = 0) {
  const outcome = elfhost(command);
  expect(outcome).toMatchObject({ status });
  return JSON.parse(outcome.stdout);
}

const eventsOf = (command: string) =>
  elfhost(`run --json ${command}`)
    .stderr.trim()
    .split("\n")
    .map((line) => JSON.parse(line));

describeWith([...compilers, "riscv64-binutils"], "JSON", () => {
  describe("of run", () => {
    let events;
    beforeAll(() => {
      events = eventsOf(
        "--strace --stats --ld-verbose --break twice --break nowhere --trace-only probe -E LD_DYNAMIC_WEAK=1 app 'bump child cat /absent crash'",
      );
    });
    const ids = { pid: NUMBER, tid: NUMBER };
    const place = {
      address: HEX,
      object: "libprobe.so",
      symbol: "probe",
      offset: HEX,
      file: expect.stringMatching(/probe\.c$/),
      line: NUMBER,
    };

    test.each([
      ["linker", { message: expect.stringMatching(/^ROM libprobe\.so /) }],
      ["notice", { message: expect.stringContaining("--linker guest") }],
      [
        "syscall",
        {
          ...ids,
          name: "openat",
          arguments: ["AT_FDCWD", '"/absent"', "O_RDONLY"],
          result: -1,
          error: "ENOENT",
        },
      ],
      ["syscall", { ...ids, name: "write", arguments: ["1", '"18\\n"', "3"], result: 3 }],
      ["syscall", { ...ids, name: "exit_group", arguments: ["3"], result: null }],
      ["syscall", { ...ids, name: "wait4", result: NUMBER, resumed: true }],
      ["unfinished", { ...ids, name: "wait4", arguments: ["-1"] }],
      ["signal", { ...ids, signal: "SIGCHLD", si_code: "CLD_EXITED", si_pid: NUMBER, si_status: 3 }],
      ["signal", { ...ids, signal: "SIGSEGV", si_code: "SEGV_MAPERR", si_addr: "0x8" }],
      ["process-end", { ...ids, status: 3 }],
      ["process-end", { ...ids, status: 139, signal: "SIGSEGV" }],
      [
        "break",
        {
          name: "twice",
          hit: 1,
          tid: NUMBER,
          pc: HEX,
          place: "libprobe.so!twice+0x0",
          registers: { a0: "0x0000000000000009", ...all("zero ra sp gp tp t6 s11 a7", HEX) },
          flags: {},
        },
      ],
      [
        "instruction",
        {
          tid: NUMBER,
          pc: HEX,
          place: "libprobe.so!probe+0x0",
          text: expect.stringMatching(/^addi sp, sp, /),
          changes: { sp: HEX },
        },
      ],
      ["instruction", { text: expect.stringMatching(/^sw /), faulted: true }],
      ["unused", { option: "--break", name: "nowhere", problem: TEXT }],
      [
        "crash",
        {
          status: 139,
          signal: "SIGSEGV",
          cause: { kind: "unmapped", message: TEXT },
          access: "write",
          address: "0x8",
          region: TEXT,
          pc: place,
          backtrace: including(
            having({ depth: 0, ...place }),
            having({ depth: 1, object: "app", symbol: "main" }),
          ),
          code: including(
            having({
              address: HEX,
              bytes: expect.stringMatching(/^([\da-f]{2})+$/),
              text: expect.stringMatching(/^sw /),
            }),
          ),
          registers: { sp: HEX },
          flags: {},
          pointers: { sp: "[stack]" },
        },
      ],
      [
        "stats",
        {
          ...all("instructions translated share blocks regions", NUMBER),
          linker: "host",
          relocations: { objects: 4, ...all("atLoad deferred boundLazily", NUMBER) },
          milliseconds: all("start load relocate translate run total", NUMBER),
        },
      ],
    ])("has the event %s (%#)", (event, fields) => {
      expect(events.filter((each) => each.event === event)).toEqual(including(having(fields)));
    });

    test("has the event exit, with an x86-64 guest's registers and flags", () => {
      const [exit, stats] = eventsOf(
        "--regs --stats --linker guest --engine interpreter x86-64/app 'return 3'",
      );
      expect(exit).toMatchObject({
        event: "exit",
        status: 3,
        pc: { address: HEX, object: "libc.so.6" },
        registers: {
          rdi: "0x0000000000000003",
          ...all("rax r15 rip rflags fs_base gs_base st0 st7 fctrl fstat ftag xmm0 xmm15 mxcsr", HEX),
        },
        flags: { rflags: including("IF"), fctrl: including("IM"), fstat: [], mxcsr: including("IM") },
        pointers: { rsp: "[stack]" },
      });
      expect(stats).toMatchObject({ linker: "guest", translated: 0 });
    });

    test("counts what --engine jit translates", () => {
      expect(eventsOf("--stats --engine jit static")).toMatchObject([
        { event: "stats", linker: "none", instructions: 3, translated: 3, share: 1 },
      ]);
    });

    test("folds the frames of a stack overflow", () => {
      const [crash] = eventsOf("recursive");
      expect(crash).toMatchObject({
        cause: { kind: "stack-overflow" },
        backtrace: including(having({ omitted: NUMBER, cycle: 1 })),
      });
    });
  });

  describe("of link", () => {
    test("has the map, --why, --relocations and --dump", () => {
      const link = resultOf(
        "link --json --relocations --why greeting --rom rom --preload libloud.so --base binary=0x50000000 --dump dumped app",
      );
      const [binary, loud, probe] = link.objects;
      const span = { start: HEX, end: HEX };
      expect(link).toMatchObject({ machine: "riscv64", area: span, missing: [] });
      expect(binary).toMatchObject({
        name: "binary",
        path: "app",
        base: "0x50000000",
        start: "0x50000000",
        end: HEX,
        needs: ["libprobe.so", "libc.so.6"],
        segments: [
          { ...span, permissions: "r-x", dataspace: "ROM" },
          { ...span, permissions: "rw-", dataspace: "RAM" },
        ],
        tls: null,
        relocations: { total: NUMBER, kinds: { R_RISCV_JUMP_SLOT: 2 } },
        dump: "binary.img",
      });
      expect(fs.readFileSync(join(guests(), "dumped/binary.img")).subarray(0, 64)).toEqual(
        fs.readFileSync(join(guests(), "app")).subarray(0, 64),
      );
      expect(loud).toMatchObject({ name: "libloud.so", dump: "libloud.so.img" });
      expect(probe).toMatchObject({ name: "libprobe.so", tls: { module: 1, offset: 0, size: 4 } });

      const definition = {
        isDefaultVersion: true,
        type: "FUNC",
        binding: "GLOBAL",
        address: HEX,
        verdict: "matches",
      };
      expect(link.why).toMatchObject([
        {
          symbol: "greeting",
          version: "PROBE_1",
          purpose: "definition",
          referrers: ["libprobe.so"],
          definitions: [
            { ...definition, object: "libloud.so", version: null, won: true },
            { ...definition, object: "libprobe.so", version: "PROBE_1", won: false },
          ],
          winner: "libloud.so",
          reason: TEXT,
        },
      ]);
      const relocation = { object: "binary", place: HEX, value: HEX };
      expect(link.relocations.filter(({ object }) => object === "binary")).toEqual(
        including(
          having({ ...relocation, kind: "R_RISCV_RELATIVE", symbol: null, version: null, definer: null }),
          having({
            ...relocation,
            kind: "R_RISCV_JUMP_SLOT",
            symbol: "probe",
            version: "PROBE_1",
            definer: "libprobe.so",
          }),
        ),
      );
    });

    test("has --stats", () => {
      expect(resultOf("link --json --stats x86-64/app")).toMatchObject({
        machine: "x86-64",
        stats: {
          milliseconds: {
            ...all("find check place relocate protect total", NUMBER),
            "lay out": NUMBER,
            "set up": NUMBER,
          },
          kinds: { R_X86_64_JUMP_SLOT: all("count milliseconds perSecond", NUMBER) },
          lazyBinding: all("slots microseconds", NUMBER),
        },
      });
    });

    test("has what is missing", () => {
      expect(resultOf("link --json --preload no.so --preload ./libneedy.so old/app", 127).missing).toEqual(
        including(
          having({ kind: "library", name: "no.so", neededBy: "binary", folders: expect.any(Array) }),
          having({ kind: "version", name: "PROBE_1", neededBy: "binary", library: "libprobe.so" }),
          having({ kind: "symbol", name: "probe", version: "PROBE_1", neededBy: "binary" }),
          having({ kind: "symbol", name: "absent", version: null }),
        ),
      );
    });
  });

  describe("of inspect", () => {
    test("has a program's header, segments and needs", () => {
      const [, entry] = /Entry point address: +(\S+)/.exec(runTool("readelf", ["-h", join(guests(), "app")]));
      expect(resultOf("inspect --json app")).toMatchObject({
        path: "app",
        header: {
          class: "ELF64",
          machine: "riscv64",
          osAbi: 0,
          type: "DYN",
          entry,
          flags: "0x5",
          flagNames: ["RVC", "double-float ABI"],
        },
        segments: including(
          having({
            type: "LOAD",
            permissions: "r-x",
            offset: "0x0",
            address: "0x0",
            fileSize: HEX,
            memorySize: HEX,
            alignment: "0x1000",
          }),
        ),
        interpreter: "/lib/ld-linux-riscv64-lp64d.so.1",
        ...all("soname rpath runpath", null),
        needs: ["libprobe.so", "libc.so.6"],
        dynamicFlags: ["PIE"],
        versions: { defined: [], needed: including(having({ file: "libprobe.so", versions: ["PROBE_1"] })) },
        relocations: { total: NUMBER, kinds: { R_RISCV_JUMP_SLOT: 2 } },
        parent: { kind: "dynamic Linux", action: TEXT },
      });
    });

    test.each([
      [
        "librpath.so",
        {
          soname: "librpath.so",
          rpath: "/old",
          interpreter: null,
          versions: { defined: ["librpath.so"] },
          parent: { kind: "library" },
        },
      ],
      ["components/x86-64/pending", { header: { machine: "x86-64" }, parent: { kind: "component" } }],
      ["librunpath.so", { runpath: "/new" }],
      ["static", { header: { type: "EXEC" }, parent: { kind: "static" } }],
      ["object.o", { header: { type: "REL" }, parent: { kind: "refused", action: TEXT } }],
    ])("has what is special about %s", (name, fields) => {
      expect(resultOf(`inspect --json ${name}`)).toMatchObject(fields);
    });
  });
});
