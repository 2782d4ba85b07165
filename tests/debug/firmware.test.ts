// Reports, traces and the prompt on firmware, and on RV32.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { onlyIfLong } from "../support/depth.js";
import { buildFirmware, firmwareTargets } from "../support/firmware.js";
import { describeWith, ELFHOST, runElfhost, testWith } from "../support/toolchain.js";
import { debugged, linuxProgram32, rv32, rv64 } from "./firmware-kit.js";
import { converse } from "./prompt-kit.js";

const eventsOf = (...args: string[]) => {
  const outcome = runElfhost(["run", "--json", ...args]);
  return {
    ...outcome,
    events: outcome.stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  };
};
const crashOf = (image: string) => eventsOf(image).events.at(-1);
const callers = ({ backtrace }) => backtrace.map(({ symbol, guess }) => (guess ? "?" : symbol)).join(" ");

describeWith(["riscv-elf-gcc"], "a crash report", () => {
  const saveRestore = ["-Os", "-msave-restore", "-lgcc"];
  const builds = [
    { target: rv32, flags: [] },
    { target: rv32, flags: ["-g0", ...saveRestore] },
    ...onlyIfLong(
      ...firmwareTargets.flatMap((target) =>
        [["-g0"], saveRestore, ["-g0", "-mno-relax", ...saveRestore]].map((flags) => ({ target, flags })),
      ),
    ),
  ];
  test.each(builds)(
    "has the callers and a hint to --ram, on $target.name with $flags",
    ({ target, flags }) => {
      const report = crashOf(debugged("WILD_STORE", target, flags));
      expect(callers(report)).toBe("store descend descend never_back finish main _start");
      expect(report.hint).toBe("if the real board has memory at 0x40000000, add it with --ram");
    },
  );

  test("goes on from a trap's handler to the code that it has interrupted", () => {
    const report = crashOf(debugged("IN_HANDLER", rv64));
    expect(callers(report)).toBe("store handler call_machine main _start");
    expect(report.backtrace[2].trapped).toBe(true);
    expect(report.flags.mstatus).toEqual(["MPP=M", "FS=off"]);
    expect(report.hint).toBeUndefined();
  });

  test("tells PMP and a device from read-only memory", () => {
    expect(crashOf(debugged("PROTECTED")).cause).toEqual({
      kind: "protected",
      message: expect.stringMatching(/PMP forbids/),
    });
    expect(crashOf(debugged("NARROW_READ"))).toMatchObject({
      cause: { kind: "device" },
      region: "0x2000000-0x200c000 dev clint",
    });
  });

  test("on a privileged instruction in a Linux program names the board, in each front end's words", async () => {
    const program = linuxProgram32("-DPRIVILEGED", "-Wl,-z,noexecstack");
    const { status, stderr } = runElfhost(["run", program]);
    expect(status).toBe(132);
    expect(stderr).toMatch(
      /hint: .* pass --board virt\n[^]*store[^]*outer[^]*_start[^]*=> .* csrr zero, mhartid/,
    );
    const { run } = await import("../../src/index.js");
    expect((await run(program)).report).toContain('pass `board: "virt"`');
  });
});

describeWith(["riscv-elf-gcc"], "firmware", () => {
  test("has its traps in a trace, and neither that nor the prompt moves an interrupt", () => {
    const image = debugged("EXIT");
    const { stdout } = runElfhost(["run", "--deterministic", image]);
    const traced = eventsOf("--deterministic", "--trace", image);
    const traps = traced.events.flatMap((it, index) =>
      it.event === "trap" ? [[it.mcause, traced.events[index + 1].place]] : [],
    );
    const handler = "debugged!handler+0x0";
    expect(traps).toEqual([["0xb", handler], ...Array(5).fill(["0x80000007", handler])]);
    expect(traced.events.filter(({ changes }) => changes?.minstret)).toEqual([]);
    const stepped = converse(
      ["--deterministic", image],
      [["step 700"], ["watch ticks"], ["c"], ["step 3"], ["delete"], ["c", /status 1/]],
    );
    expect([traced.stdout, stepped.stdout]).toEqual([stdout, stdout]);
  });

  test("stays at the prompt through traps and an endless loop, and its devices are left alone", () => {
    const { status } = converse(
      [debugged("SPIN")],
      [
        ["break at_ecall"],
        ["c", /=> 0x\w+ {2}ecall/],
        ["step", /handler\+0x0/],
        ["p $mcause", /^0xb \(11\)/],
        ["regs", /mstatus +0x00001800\* \[MPP=M FS=off\]/],
        ["bt", /handler.*\n.*call_machine.* \(a trap came here\)\n.*main/],
        ["x/i $mtvec", /addi sp, sp/],
        ["finish", /call_machine\+0x4/],
        ["x 0x10000000", /is in the uart device/],
        ["p *(int *)0x200bff8", /is in the clint device/],
        ["maps", /0x10000000-0x10000008 dev uart/],
        ["c", /^the firmware is in an endless loop .* in finish/],
        ["step", /^0x\w+ debugged!finish/],
        ["c", /endless loop/],
      ],
    );
    expect(status).toBe(0);
  });

  test("has a label without a size traced up to the next, and its HTIF words are memory to the prompt", () => {
    const code = `volatile long long tohost, fromhost = 0x1234;
      asm(".globl main; main: li a0, 1; slli a0, a0, 1; ret; next: nop");`;
    const image = buildFirmware({ code }, rv32);
    const { events } = eventsOf("--trace-only", "main", image);
    expect(events.map(({ text }) => text)).toEqual(["li a0, 1", "slli a0, a0, 1", "ret"]);
    converse([image], [["p/x (int)fromhost", /^0x1234\n/]]);
  });

  testWith(
    ["script"],
    "leaves Ctrl-C and the keys to the prompt while its UART has the terminal",
    async () => {
      const image = buildFirmware(
        {
          code: '#include "board.h"\nint main() { put(62); while (!(UART[5] & 1)); put(UART[0] - 32); for (;;) (void)UART[0]; }',
        },
        rv32,
      );
      const command = `exec '${process.execPath}' '${ELFHOST}' debug --timeout 20 '${image}'`;
      const terminal = spawn("script", ["-qec", command, "/dev/null"]);
      const turns = [
        [/\(elfhost\)/, "c\r"],
        [/>/, "z\r"],
        [/Z/, "\x03"],
        [/interrupted[^]*\(elfhost\)/, "p 6*7\r"],
        [/\(42\)[^]*\(elfhost\)/, "q\r"],
      ];
      let text = "";
      terminal.stdout.on("data", (chunk) => {
        if (!turns[0]?.[0].test((text += chunk))) return;
        text = "";
        terminal.stdin.write(turns.shift()[1]);
      });
      expect([await once(terminal, "close"), turns]).toEqual([[0, null], []]);
    },
    30_000,
  );

  test("stops at the prompt at the first fault of a fatal trap", () => {
    const script = [
      ["c", /^fatal trap[^]*its handler has halted[^]*store\+/],
      ["bt", /store.*\n.*finish/],
    ];
    expect(converse([debugged("PROTECTED", rv64)], script).status).toBe(139);
  });

  test("is named by inspect, and options that do nothing for it say so", () => {
    const image = debugged("EXIT", rv64);
    expect(JSON.parse(runElfhost(["inspect", "--json", image]).stdout).parent.kind).toBe("firmware");
    expect(runElfhost(["run", "--preload", "libx.so", image]).stderr).toMatch(
      /--preload is ignored: .* is firmware/,
    );
    expect(runElfhost(["link", "--ram", "0:4K", image]).stderr).toMatch(/unknown option --ram/);
    expect(runElfhost(["link", image])).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/is firmware/),
    });
  });
});
