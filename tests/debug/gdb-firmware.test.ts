// gdb on firmware, with qemu-system's stub as the oracle, and on an RV32 Linux program.
import { onlyIfLong } from "../support/depth.js";
import { describeWith, runElfhost, scratchFolder } from "../support/toolchain.js";
import { debugged, linuxProgram32, rv32, rv64 } from "./firmware-kit.js";
import { askGdb, askGdbOffline, debug, serve, startGdb, TIMEOUT } from "./gdb-kit.js";
import { converse } from "./prompt-kit.js";

async function askQemu(image: string, { xlen }, commands: string[]) {
  const board = `-M virt -cpu rv${xlen},s=false,h=false,mmu=false -bios none -display none -monitor none -serial null`;
  const start = [
    "set osabi none",
    `file ${image}`,
    `target remote | exec qemu-system-riscv${xlen} ${board} -S -gdb stdio -kernel '${image}'`,
  ];
  const text = await askGdbOffline([...start, ...commands.flatMap((command) => ["echo @@", command])]);
  return text.split("@@").slice(1);
}

describeWith(["gdb-multiarch", ...rv32.tools], "gdb", () => {
  test.each([rv32, ...onlyIfLong(rv64)])(
    "sees the traps and CSRs of $name as on qemu",
    async (target) => {
      const commands = [
        ...[
          "break *at_ecall",
          "continue",
          "stepi",
          "print/x $mcause",
          "print $mepc == &at_ecall",
          "print $priv",
        ],
        ...[
          "print/x $mstatus & 0x1888",
          "set $mscratch = -2",
          "print $mscratch",
          "watch calls",
          "continue",
          "delete",
        ],
        // The timer is due long before gdb has made these steps, which go through `mret` and past the enabling of interrupts.
        ...[
          "stepi 60",
          "print ticks",
          "print/x $mstatus & 8",
          "break finish",
          "continue",
          "print ticks",
          "backtrace",
        ],
        ...["print descend(2, &guarded)", "print guarded", "kill"],
      ];
      const image = debugged("EXIT", target);
      const [expected, { answers }] = [
        await askQemu(image, target, commands),
        await askGdb([image], commands),
      ];
      expect(expected[commands.indexOf("print ticks")]).toMatch(/= 0\n/);
      expect(answers.slice(0, -1)).toEqual(expected.slice(0, commands.length - 1));
    },
    TIMEOUT,
  );

  test(
    "holds the timer, keeps off devices, and can go on from a fatal trap",
    async () => {
      const { status, text } = await debug(
        [debugged("WILD_STORE", rv64, ["-fkeep-inline-functions"])],
        [
          ["show osabi", /currently "none"/],
          ["load", /Start address 0x0*80000000/],
          ["tbreak main"],
          ["continue"],
          ["set $before = now()"],
          ["shell sleep 0.5"],
          ["print now() - $before < 4000000", /= 1\n/],
          ["x/x 0x10000000", /Cannot access memory/],
          ["continue", /store access fault, and there is no handler[^]*SIGSEGV[^]* in store /],
          ["print/x $mtval", /0x40000000/],
          ["set $a0 = &guarded"],
          ["signal 0", /SIGSEGV[^]* in store /],
          ["print guarded", /= 1\n/],
          ["load"],
          ["set variable ticks = 0"],
          ["continue", /SIGSEGV[^]* in store /],
          ["continue", /terminated with signal SIGSEGV/],
        ],
      );
      expect(status).toBe(139);
      expect(text).toMatch(/0x10000000 is in the uart device/);
    },
    TIMEOUT,
  );

  test.each([
    { ending: "SLEEP", isThere: (_guest, gdb) => gdb.until(/waits in wfi .* Ctrl-C/) },
    ...onlyIfLong(
      {
        ending: "LONG_SLEEP",
        isThere: (guest) => guest.until(/history.*\n/).then(() => new Promise((end) => setTimeout(end, 300))),
      },
      { ending: "SPIN", isThere: (_guest, gdb) => gdb.until(/endless loop/) },
    ),
  ])(
    "interrupts firmware that has ended in $ending, and sends it elsewhere",
    async ({ ending, isThere }) => {
      const guest = await serve(debugged(ending));
      const gdb = startGdb(guest.port, ["continue", "set variable calls = 7", "return", "continue"]);
      await isThere(guest, gdb);
      gdb.child.kill("SIGINT");
      expect((await gdb.ended).text).toMatch(/SIGINT[^]*finish \(\)[^]*exited with code 07/);
      expect((await guest.ended).status).toBe(7);
    },
    TIMEOUT,
  );

  test.each([
    { how: "gdb's kill", status: 137, end: (_guest, gdb) => gdb.child.kill("SIGINT") },
    ...onlyIfLong(
      { how: "SIGTERM", status: 143, end: (guest) => guest.child.kill("SIGTERM") },
      { how: "a dropped connection", status: 125, end: (_guest, gdb) => gdb.child.kill("SIGKILL") },
    ),
  ])(
    "lets $how end firmware that sleeps for good",
    async ({ status, end }) => {
      const guest = await serve(debugged("SLEEP"));
      const gdb = startGdb(guest.port, ["continue", "kill"]);
      await gdb.until(/Ctrl-C/);
      end(guest, gdb);
      expect((await guest.ended).status).toBe(status);
    },
    20_000,
  );

  test(
    "moves no interrupt of a deterministic run",
    async () => {
      const args = ["--deterministic", debugged("EXIT")];
      const { text } = await debug(args, [
        ["stepi 400"],
        ["break handler"],
        ["continue"],
        ["delete"],
        ["watch ticks"],
        ["continue"],
        ["delete"],
        ["continue"],
      ]);
      expect(text).toContain(runElfhost(["run", ...args]).stdout);
    },
    TIMEOUT,
  );

  test(
    "has the prompt's values in an RV32 Linux program, and reads its core",
    async () => {
      const [program, folder] = [linuxProgram32(), scratchFolder()];
      const expressions = [
        "(long)-1",
        "-1UL",
        "(long *)8 + 1",
        "((long *)&words)[1]",
        "*(long long *)&words",
        "0x7fffffffL + 1",

        "*(long *)(long)&words",
        "(long)$sp >> 31",
        "$a0 - 1",
      ];
      const prints = expressions.map((it) => `print/x ${it}`);
      const { answers } = await askGdb(
        [program],
        ["continue", ...prints, "info auxv", `remote get /proc/self/core ${folder}/core`],
      );
      const values = prints.map((print, n) => [print, new RegExp(`^${/= (\w+)/.exec(answers[n + 1])[1]}\n`)]);
      converse([program], [["continue"], ...values]);
      expect(answers.at(-2)).toMatch(/AT_PAGESZ .* 4096\n/);
      const fromCore = await askGdbOffline([
        `file ${program}`,

        `core ${folder}/core`,
        "backtrace",
        "print $fcsr",
      ]);
      expect(fromCore).toMatch(/SIGSEGV[^]*#0 .* store [^]*#1 .* outer [^]*= 0\n/);
      expect(fromCore).not.toMatch(/warning/);
    },
    TIMEOUT,
  );
});
