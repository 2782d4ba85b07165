// Building firmware, and running it on qemu's virt board.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compile } from "./compile.js";
import { scratchFolder, testdata } from "./paths.js";
import { runCommand, type RunOptions } from "./run.js";

const targetOf = (xlen: number, abi: string) => ({
  name: `riscv${xlen} firmware`,
  xlen,
  prefix: "riscv64-unknown-elf-",
  flags: [`-march=rv${xlen}imac`, "-misa-spec=2.2", `-mabi=${abi}`, "-mcmodel=medany"],
  tools: ["riscv-elf-gcc", "qemu-system-riscv"],
});

export const firmwareTargets = [targetOf(32, "ilp32"), targetOf(64, "lp64")];

/** Our start-up code and linker script around a C file of testdata/firmware/, or around source text. */
export function buildFirmware(source: string | { code: string }, target, flags: string[] = []) {
  const folder = testdata("firmware");
  const given = typeof source === "string" ? { sources: [`firmware/${source}`] } : { ...source, sources: [] };
  const bare = ["-O1", "-g", "-ffreestanding", "-nostdlib", `-I${folder}`, `-T${folder}/virt.ld`];
  const sources = [...given.sources, "firmware/start.S"];
  return compile(
    { ...given, sources, flags: [...target.flags, ...bare, "-Wl,--no-warn-rwx-segments", ...flags] },
    target,
  );
}

/** An ordinary C program that calls the host through semihosting. */
export function withPicolibc(target, isa, abi, flags) {
  const libc = ["--specs=picolibc.specs", "--oslib=semihost", "--crt0=semihost", "-mcmodel=medany"];
  return compile(
    {
      sources: ["host-calls/picolibc.c"],
      flags: [`-march=${isa}`, `-mabi=${abi}`, "-O1", ...libc, ...flags],
    },
    target,
  );
}

/** The oracle, with a hart that has no supervisor mode either. */
export function runOnQemu(image: string, { xlen }, options: RunOptions & { args?: string[] } = {}) {
  const board = ["-M", "virt", "-cpu", `rv${xlen},s=false,h=false,mmu=false`, "-bios", "none"];
  const streams = ["-display", "none", "-monitor", "none", "-serial", "stdio"];
  const qemu = [`qemu-system-riscv${xlen}`, ...board, ...streams, ...(options.args ?? []), "-kernel", image];
  // qemu exits without the UART's last byte if a pipe is full at that moment. A file never is.
  const output = join(scratchFolder(), "stdout");
  const outcome = runCommand("/bin/sh", ["-c", 'exec "$@" > "$0"', output, ...qemu], options);
  return { ...outcome, stdout: readFileSync(output, options.encoding ?? "utf8") };
}
