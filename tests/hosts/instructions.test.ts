// WebAssembly leaves the bits of a NaN to the host, and V8 has other code generators for ARM64. The programs that put
// the instruction cases to qemu and to the real CPU run here as guests, with a sample of those cases.
import { baseInstructions } from "../../cpu/riscv/base.js";
import { bitManipulationInstructions } from "../../cpu/riscv/bit-manipulation.js";
import { multiplyInstructions } from "../../cpu/riscv/multiply.js";
import { computationsOf, floatTrials } from "../riscv/float-cases.js";
import { rowTrials } from "../riscv/integer-cases.js";
import * as riscv from "../riscv/oracle.js";
import { runAsProgram as runRiscv } from "../riscv/qemu.js";
import { rv64 } from "../riscv/width.js";
import { describeWith, Random, x86_64 } from "../support/toolchain.js";
import { oracleHas, rowFiles, trialsOf } from "../x86/group.js";
import { runAsProgram as runX86 } from "../x86/native.js";
import * as x86 from "../x86/oracle.js";
import { place } from "../x86/trial.js";
import { arm64, elfhostOn, newest } from "./hosts.js";

const tiers = [
  ["the interpreter", "interpreter", []],
  ["baseline code", "jit", ["--no-wasm-tier-up", "--no-wasm-dynamic-tiering"]],
  ["optimised code", "jit", ["--no-liftoff"]],
] as const;

/** The cases have their memory where a program would usually lie. */
const outOfTheWay = ["--linker", "guest", "--base", "binary=0x60000000"];

function some<T>(count: number, list: T[], random: Random) {
  return list.length <= count ? list : Array.from({ length: count }, () => random.pick(list));
}

for (const host of [arm64, newest]) {
  const tools = [...host.tools, ...riscv.oracleTools, ...x86.oracleTools, x86_64.debian.tool];
  describeWith(tools, `on ${host.name}`, () => {
    describe.each(tiers)("%s", (tier, engine, flags) => {
      const asGuest = (program, _, options) => {
        // An ARM64 host has no x86-64 libc of its own.
        const sysroot = options.target?.name === x86_64.name ? ["--sysroot", x86_64.debian.path] : [];
        return elfhostOn(host, ["run", "--engine", engine, ...sysroot, ...outOfTheWay, program], {
          ...options,
          flags,
        });
      };

      test("runs RISC-V's integer and floating-point rows as qemu does", () => {
        const random = new Random(tier);
        const integers = rv64
          .rowsOf(baseInstructions, multiplyInstructions, bitManipulationInstructions)
          .filter(({ mnemonic }) => mnemonic !== "ecall")
          .flatMap((row) => some(1, rowTrials(rv64, row), random))
          .map((trial) => ({ ...trial, starts: some(8, trial.starts, random) }));
        // A trial of many instructions sweeps the rounding modes, mostly in software, which is the same on every host.
        const floats = computationsOf(rv64)
          .flatMap((name) => floatTrials(rv64, name))
          .map((trial) => ({ ...trial, starts: some(trial.code.length > 1 ? 4 : 24, trial.starts, random) }));
        let outcomes;
        riscv.expectAgreement(rv64, [...integers, ...floats], {
          [tier]: (trial, all) => (outcomes ??= runRiscv(all, asGuest))[all.indexOf(trial)],
        });
      });

      // All in one run: to translate the program's loader and libc takes longer than most files of rows do.
      test("runs x86's rows as the real CPU does", () => {
        const random = new Random(tier);
        const trials = rowFiles().flatMap(({ name, groups }) => {
          const [forms, starts] = name === "sse-float" ? [2, 16] : [1, 3];
          return groups
            .flatMap((group) => group.rows.filter(oracleHas).map((row) => trialsOf(group, row)))
            .flatMap((all) => some(forms, all, random))
            .map((trial) => place({ ...trial, starts: trial.starts.slice(0, starts) }));
        });
        const outcomes = runX86(trials, asGuest);
        const { reports } = x86.compareRunners(trials, {
          [tier]: (_, t, judge) => outcomes[t].every((outcome, s) => judge(outcome(), s)),
        });
        expect(trials.length).toBeGreaterThan(0);
        expect(reports.slice(0, x86.MAX_REPORTS)).toEqual([]);
      });
    });
  });
}
